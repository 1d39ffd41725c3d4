#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// Concha et al., "Instant Visual Odometry Initialization for Mobile AR". `config` has a valid rig
// of one camera, and one mask.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoPipeline(const PipelineConfig& config);

}  // namespace reckon
