#pragma once

#include "reckon/core/odometry/odometry.h"
#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// The pipeline that runs a recipe in the odometry loop, between the checks of its input and what
// is learned from its output. `config` has a valid rig, and one mask for each camera.
std::unique_ptr<Pipeline> MakeOdometryPipeline(const PipelineConfig& config,
                                               OdometryOptions options,
                                               const Odometry::RecipeFactory& make_recipe);

// The same, for a recipe that is made of the loop and these arguments.
template <typename R, typename... Arguments>
std::unique_ptr<Pipeline> MakePipelineOf(const PipelineConfig& config,
                                         const OdometryOptions& options,
                                         const Arguments&... arguments) {
  return MakeOdometryPipeline(config, options, [&](Odometry& loop) -> std::unique_ptr<Recipe> {
    return std::make_unique<R>(loop, arguments...);
  });
}

}  // namespace reckon
