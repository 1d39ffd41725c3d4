#include "reckon/core/pipelines/mono/mono_pipeline.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/pipelines/hand_held_pipeline.h"

namespace reckon {

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", config.options.mono.Check()));
  return std::make_unique<HandHeldPipeline>(config);
}

}  // namespace reckon
