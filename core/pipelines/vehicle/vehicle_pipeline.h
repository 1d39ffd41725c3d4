#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// Pereira et al., "Monocular Visual Odometry With Cyclic Estimation". `config` has a valid rig of
// one camera, and one mask.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateVehiclePipeline(const PipelineConfig& config);

}  // namespace reckon
