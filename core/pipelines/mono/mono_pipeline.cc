#include "reckon/core/pipelines/mono/mono_pipeline.h"

#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/inertial/gyroscope.h"
#include "reckon/core/pipelines/front_end_slot.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/tracking/epipolar_tracker.h"
#include "reckon/core/tracking/single_camera_mapper.h"

namespace reckon {
namespace {

constexpr double kMaxCoastS = 0.5;

class MonoPipeline final : public PipelineBase {
 public:
  explicit MonoPipeline(const PipelineConfig& config)
      : PipelineBase(config), options_(config.options.mono) {
    if (rig().imu) gyroscope_.emplace(*rig().imu);
  }

 private:
  bool Accepts(InputKind kind) const override { return kind != InputKind::kFlow; }

  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    StageClock clock(estimate.stages);
    front_end_.Load(std::move(frame), quality());
    DropMaskedPoints(mapper_.map());
    clock.Finished("features");

    Rigid guess = Guess(estimate.timestamp_ns);
    const std::vector<ImuInterval> turning = ImuSinceLastPose(estimate.timestamp_ns);
    const Matrix3 last =
        turning.empty() ? guess.rotation : motion().newest().world_from_camera.rotation;
    if (!turning.empty())
      guess.rotation = last * gyroscope_->Predict(turning, last.transpose() * guess.rotation);
    std::optional<Located> located =
        is_blind() ? std::nullopt
                   : mapper_.Locate(*front_end_, {estimate.timestamp_ns, guess}, std::nullopt,
                                    estimate.tracks);
    clock.Finished("matching");
    Matrix6 covariance;
    if (located) {
      const Rigid pose = located->fit.world_from_camera;
      covariance = located->fit.covariance;
      if (!turning.empty()) gyroscope_->Learn(turning, last.transpose() * pose.rotation);
      Saw(located->found, located->fit, estimate);
      Measured(mapper_.Accept(*std::move(located), estimate.timestamp_ns), pose, estimate);
    } else {
      covariance = Recover(guess, estimate);
    }
    clock.Finished("pose");
    estimate.tracks.total = front_end_->track_count();
    if (gyroscope_)
      estimate.inertial = {.gravity = imu()->monitor().gravity(),
                           .gyroscope_bias = gyroscope_->bias()};
    return covariance;
  }

  Matrix6 Recover(const Rigid& guess, Estimate& estimate) {
    const Matrix6 covariance = Coast(guess, kMaxCoastS, estimate);
    if (!is_blind() && mapper_.WantsNewMap(*front_end_, estimate.timestamp_ns) &&
        mapper_.Start(*front_end_, {estimate.timestamp_ns, estimate.world_from_camera}) &&
        StartedAfresh(TrackingState::kRotationOnly, estimate))
      return Matrix6::Zero();
    WarnOfFewTracks(SingleCameraMapper::kMinInliers, estimate);
    return covariance;
  }

  void RefineLast() override { mapper_.Refine(*front_end_); }

  LocalMap* map_of_one_camera() override { return &mapper_.map(); }

  void Persist(Archive& archive) override {
    archive(mapper_);
    ResumeMotionFrom(mapper_.map());
    if (gyroscope_) archive(*gyroscope_);
    front_end_.Persist(archive, input_kind(), mapper_.map());
  }

  void Forget() override {
    front_end_.Clear();
    mapper_.Clear();
  }

  const MonoOptions options_;

  FrontEndSlot<SingleCameraFrontEnd> front_end_{
      [this] {
        return std::make_unique<EpipolarTracker>(camera(), masks()[0], options_.target_tracks);
      },
      [this] { return MakeClientFeatureFrontEnd(camera(), masks()[0], options_.target_tracks); }};
  SingleCameraMapper mapper_{camera(), options_.window_keyframes, kAssumedDepth, motion(),
                             random()};
  std::optional<Gyroscope> gyroscope_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", config.options.mono.Check()));
  return std::make_unique<MonoPipeline>(config);
}

}  // namespace reckon
