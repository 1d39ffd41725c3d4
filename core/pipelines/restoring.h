#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// As CreatePipeline, but it also takes what only earlier releases opened, so that their stored
// sessions go on: a stereo pair that does not overlap.
absl::StatusOr<std::unique_ptr<Pipeline>> CreatePipelineToRestore(PipelineConfig config);

}  // namespace reckon
