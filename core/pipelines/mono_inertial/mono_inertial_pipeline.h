#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// One camera and an IMU: `mono` until the motion has shown the scale, and from then on in metres,
// with the fusion that `stereo` has.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoInertialPipeline(const PipelineConfig& config);

}  // namespace reckon
