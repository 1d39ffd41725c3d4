#include "reckon/core/pipelines/mono/mono_pipeline.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/odometry/monocular_recipe.h"
#include "reckon/core/pipelines/odometry_pipeline.h"

namespace reckon {

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoPipeline(const PipelineConfig& config) {
  const MonoOptions& options = config.options.mono;
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", options.Check()));
  return MakePipelineOf<MonocularRecipe>(config, MonocularOptions(options.window_keyframes),
                                         options.target_tracks);
}

}  // namespace reckon
