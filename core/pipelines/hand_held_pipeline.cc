#include "reckon/core/pipelines/hand_held_pipeline.h"

#include <utility>

#include "reckon/core/geometry/persist.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/tracking/epipolar_tracker.h"

namespace reckon {
namespace {

constexpr double kMaxCoastS = 0.5;
// A search from one of two guesses that are closer than this would find the other.
constexpr double kSameGuess = 1.5 * kDegree;

}  // namespace

template <typename Mapper>
HandHeldPipeline<Mapper>::HandHeldPipeline(const PipelineConfig& config, double imu_history_s)
    : PipelineBase(config, imu_history_s),
      options_(config.options.mono),
      front_end_(
          [this] {
            return std::make_unique<EpipolarTracker>(camera(), masks()[0], options_.target_tracks);
          },
          [this] {
            return MakeClientFeatureFrontEnd(camera(), masks()[0], options_.target_tracks);
          }),
      mapper_(camera(), options_.window_keyframes, kAssumedDepth, motion(), random()) {
  if (rig().imu) gyroscope_.emplace(*rig().imu);
}

// An IMU may be in the wrong unit or frame, so until it has proved itself it is only the fallback.
template <typename Mapper>
auto HandHeldPipeline<Mapper>::GuessPose(int64_t timestamp_ns, std::span<const ImuInterval> turning)
    -> Guesses {
  const Rigid by_motion = Guess(timestamp_ns);
  const std::optional<Rigid> predicted = Predict(timestamp_ns);
  if (turning.empty()) return {by_motion};
  const Matrix3& last = motion().newest().world_from_camera.rotation;
  const Rigid by_imu = predicted.value_or(
      Rigid{last * gyroscope_->Predict(turning, last.transpose() * by_motion.rotation),
            by_motion.translation});
  if (by_imu.Minus(by_motion).head<3>().norm() < kSameGuess) return {by_imu};
  if (predicted || imu()->monitor().gyroscope_is_proven()) return {by_imu, by_motion};
  return {by_motion, by_imu};
}

template <typename Mapper>
Matrix6 HandHeldPipeline<Mapper>::Measure(Frame frame, Estimate& estimate) {
  StageClock clock(estimate.stages);
  front_end_.Load(std::move(frame), quality());
  DropMaskedPoints(mapper_.map());
  clock.Finished("features");

  const std::vector<ImuInterval> turning = ImuSinceLastPose(estimate.timestamp_ns);
  const auto [guess, fallback] = GuessPose(estimate.timestamp_ns, turning);
  std::optional<Located> located =
      is_blind()
          ? std::nullopt
          : mapper_.Locate(*front_end_, {estimate.timestamp_ns, guess}, fallback, estimate.tracks);
  clock.Finished("matching");
  Matrix6 covariance;
  if (located) {
    PoseFit& fit = located->fit;
    if (!turning.empty()) {
      gyroscope_->Learn(turning, motion().newest().world_from_camera.rotation.transpose() *
                                     fit.world_from_camera.rotation);
    }
    Weigh(fit, estimate);
    Saw(located->found, fit, estimate);
    const Rigid pose = fit.world_from_camera;
    covariance = fit.covariance;
    if constexpr (std::is_same_v<Mapper, Odometry>) {
      if (mapper_.has_lost_unit()) StartEpoch();
    }
    Measured(mapper_.Accept(*std::move(located), estimate.timestamp_ns), pose, estimate);
    if constexpr (std::is_same_v<Mapper, Odometry>) {
      if (mapper_.warning()) estimate.warnings.push_back(*mapper_.warning());
    }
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

template <typename Mapper>
Matrix6 HandHeldPipeline<Mapper>::Recover(const Rigid& guess, Estimate& estimate) {
  const Matrix6 covariance = Coast(guess, kMaxCoastS, estimate);
  if (!is_blind() && mapper_.WantsNewMap(*front_end_, estimate.timestamp_ns)) {
    AbandonMap();
    if (mapper_.Start(*front_end_, {estimate.timestamp_ns, estimate.world_from_camera}) &&
        StartedAfresh(TrackingState::kRotationOnly, estimate))
      return Matrix6::Zero();
  }
  WarnOfFewTracks(Mapper::kMinInliers, estimate);
  return covariance;
}

template <typename Mapper>
void HandHeldPipeline<Mapper>::Persist(Archive& archive) {
  archive(mapper_);
  archive.Require(mapper_.map().empty() || motion().size() > 0);
  if (gyroscope_) archive(*gyroscope_);
  front_end_.Persist(archive, input_kind(), mapper_.map());
}

template <typename Mapper>
void HandHeldPipeline<Mapper>::Forget() {
  AbandonMap();
  front_end_.Clear();
  mapper_.Clear();
}

template <typename Mapper>
void HandHeldPipeline<Mapper>::CameraHasChanged() {
  if constexpr (std::is_same_v<Mapper, Odometry>) mapper_.MapHasChanged();
}

template class HandHeldPipeline<Odometry>;
template class HandHeldPipeline<SingleCameraMapper>;

}  // namespace reckon
