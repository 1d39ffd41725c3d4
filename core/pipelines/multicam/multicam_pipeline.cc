#include "reckon/core/pipelines/multicam/multicam_pipeline.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/checks/camera_watch.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/rig_recipe.h"
#include "reckon/core/pipelines/odometry_pipeline.h"

namespace reckon {
namespace {

class MulticamRecipe final : public RigRecipe {
 public:
  MulticamRecipe(Odometry& loop, int target_tracks)
      : RigRecipe(loop, loop.rig(), target_tracks), watch_(loop.rig()) {}

 private:
  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) override {
    watch_.Update(frame, quality);
    const std::vector<ImageQuality> living = watch_.WithoutTheDead(frame, quality);
    RigRecipe::Load(std::move(frame), living, clock);
  }

  void Report(Estimate& estimate, StageClock& clock) override {
    RigRecipe::Report(estimate, clock);
    watch_.Report(estimate.warnings);
  }

  void Persist(Archive& archive) override {
    RigRecipe::Persist(archive);
    archive(watch_);
  }

  CameraWatch watch_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMulticamPipeline(const PipelineConfig& config) {
  const MulticamOptions& options = config.options.multicam;
  RECKON_RETURN_IF_ERROR(WithinField("options.multicam", options.Check()));
  return MakePipelineOf<MulticamRecipe>(config, MonocularOptions(options.window_keyframes),
                                        options.target_tracks);
}

}  // namespace reckon
