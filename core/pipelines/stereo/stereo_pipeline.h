#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// Persson et al., "Robust Stereo Visual Odometry from Monocular Techniques". `config` has a valid
// rig and one mask for each camera.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateStereoPipeline(const PipelineConfig& config);

}  // namespace reckon
