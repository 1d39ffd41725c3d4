#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// Two to eight cameras, with or without overlap.
absl::StatusOr<std::unique_ptr<Pipeline>> CreateMulticamPipeline(const PipelineConfig& config);

}  // namespace reckon
