#include "reckon/core/pipelines/mono/mono_pipeline.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/pipelines/hand_held_pipeline.h"

namespace reckon {

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", config.options.mono.Check()));
  if (config.options.mono.window_keyframes == 0)
    return std::make_unique<HandHeldPipeline<SingleCameraMapper>>(config);
  return std::make_unique<HandHeldPipeline<Odometry>>(config);
}

}  // namespace reckon
