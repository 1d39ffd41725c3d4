#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// One camera with a depth map, optionally an IMU. docs/pipelines.md has the method.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateRgbdPipeline(const PipelineConfig& config);

}  // namespace reckon
