#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// Min, Yang and Dunn, "VOLDOR: Visual Odometry from Log-logistic Dense Optical flow Residuals".
// `config` has a valid rig of one camera, and one mask.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateFlowPipeline(const PipelineConfig& config);

}  // namespace reckon
