#include "reckon/core/pipelines/mono/mono_pipeline.h"

#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/inertial/gyroscope.h"
#include "reckon/core/pipelines/front_end_slot.h"
#include "reckon/core/pipelines/mono/mono_estimator.h"
#include "reckon/core/pipelines/mono/mono_tracker.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/tracking/rolling_shutter.h"

namespace reckon {
namespace {

constexpr double kMaxCoastS = 0.5;
// A burst of blur passes, so the old tracks get a few frames before a new map replaces them.
constexpr int kRetriedFrames = 3;
// A frame becomes a keyframe when it has lost this share of the last keyframe's points, or when its
// translation from there has moved the average point by this angle.
constexpr double kKeyframeLoss = 0.4;
constexpr double kKeyframeParallax = 0.025;
// A map's first depths come from a short baseline, so this many keyframes follow sooner.
constexpr double kYoungKeyframes = 3;
// Of a new point's inverse distance, as a share of the mean. A wider one lets turns pass for
// translation.
constexpr double kAssumedDepthSpread = 0.8;
// Keyframes kept behind the window, for the features that are found again.
constexpr int kHistory = 30;
// The state is "rotation only" while translation has not moved the average point this far in this
// time.
constexpr double kVisibleShiftPx = 1.5;
constexpr double kStillAfterS = 0.5;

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
    const bool wants_landmarks = frame.outputs.landmarks;
    front_end_.Load(std::move(frame));
    clock.Finished("features");

    Rigid guess = Guess(estimate.timestamp_ns);
    const std::vector<ImuInterval> turning = ImuSinceLastPose(estimate.timestamp_ns);
    if (!turning.empty()) {
      const Matrix3& last = motion().newest().world_from_camera.rotation;
      guess.rotation = last * gyroscope_->Predict(turning, last.transpose() * guess.rotation);
    }
    FoundLandmarks found = map_.empty() ? FoundLandmarks() : front_end_->Find(map_, guess);
    clock.Finished("matching");
    Straighten(guess, found);
    const std::optional<PoseFit> fit = FindPose(found, guess);
    estimate.tracks = {0, static_cast<int>(found.matches.size()), fit ? fit->inliers : 0};
    if (fit && !turning.empty())
      gyroscope_->Learn(turning, ExpRotation(TurnTo(fit->world_from_camera)));
    if (fit && wants_landmarks) estimate.landmarks = found.Report(*fit);
    const Matrix6 covariance =
        fit ? Accept(std::move(found), *fit, estimate) : Recover(guess, estimate);
    clock.Finished("pose");
    estimate.tracks.total = front_end_->track_count();
    if (gyroscope_)
      estimate.inertial = {.gravity = imu()->monitor().gravity(),
                           .gyroscope_bias = gyroscope_->bias()};
    return covariance;
  }

  void Straighten(const Rigid& guess, FoundLandmarks& found) {
    if (motion().size() == 0 || shutter_.readout_share() == 0) return;
    const auto rough = RefinePose(found.matches, guess,
                                  {.robust_scale = 10, .max_error = 100, .max_iterations = 3});
    shutter_.BeginFrame(TurnTo(rough ? rough->world_from_camera : guess));
    for (size_t i = 0; i < found.matches.size(); ++i)
      found.matches[i].sighting = shutter_.Straighten(found.matches[i].sighting, found.pixels[i]);
  }

  Vector3 TurnTo(const Rigid& pose) {
    return pose.Minus(motion().newest().world_from_camera).head<3>();
  }

  MonoMethod method() const {
    if (!has_depths_) return MonoMethod::kWithoutDepths;
    return options_.window_keyframes > 0 ? MonoMethod::kJoint : MonoMethod::kFivePlusOne;
  }

  std::optional<PoseFit> FindPose(const FoundLandmarks& found, const Rigid& guess) {
    if (std::ssize(found.matches) < kMinMonoInliers) return std::nullopt;
    const auto share = [&](const std::optional<PoseFit>& fit) {
      return fit ? fit->inliers / static_cast<double>(found.matches.size()) : 0;
    };
    std::optional<PoseFit> fit = EstimateMonoPose(map_, found, guess, method(), random());
    if (share(fit) < 0.5 && !last_seen_.empty() && motion().size() > 0) {
      // The keyframe is too far behind to explain this frame, so the last frame takes its place.
      AddKeyframe();
      fit = EstimateMonoPose(map_, found, guess, method(), random());
    }
    if (share(fit) < 0.35 || fit->inliers < kMinMonoInliers) return std::nullopt;
    return fit;
  }

  Matrix6 Accept(FoundLandmarks found, const PoseFit& fit, Estimate& estimate) {
    if (motion().size() > 0 && shutter_.readout_share() == 0)
      shutter_.BeginFrame(TurnTo(fit.world_from_camera));
    failed_frames_ = 0;
    const Vector3& position = fit.world_from_camera.translation;
    // New features assume this depth, so it must not follow one frame's errors.
    mean_inverse_distance_ +=
        0.1 * (std::max(found.MeanInverseDistance(fit), 0.5 * mean_inverse_distance_) -
               mean_inverse_distance_);
    if ((position - last_shift_position_).norm() * mean_inverse_distance_ *
            camera().focal_length() >
        kVisibleShiftPx) {
      last_shift_position_ = position;
      last_shift_ns_ = estimate.timestamp_ns;
    }
    const bool moving =
        last_shift_ns_ && SecondsBetween(*last_shift_ns_, estimate.timestamp_ns) < kStillAfterS;
    Measured(moving ? TrackingState::kTracking : TrackingState::kRotationOnly,
             fit.world_from_camera, estimate);
    unrefined_ = {std::move(found), fit};
    return fit.covariance;
  }

  Matrix6 Recover(const Rigid& guess, Estimate& estimate) {
    const Matrix6 covariance = Coast(guess, kMaxCoastS, estimate);
    if (map_.empty() || ++failed_frames_ > kRetriedFrames) {
      map_.Clear();
      last_seen_.clear();
      has_depths_ = false;
      map_.AddKeyframe({estimate.timestamp_ns, estimate.world_from_camera});
      front_end_->Restart(estimate.world_from_camera);
      keyframe_points_ = StartTracks();
      if (keyframe_points_ < kMinMonoInliers) map_.Clear();
      failed_frames_ = 0;
      last_shift_position_ = estimate.world_from_camera.translation;
      if (!map_.empty() && StartedAfresh(TrackingState::kRotationOnly, estimate))
        return Matrix6::Zero();
    }
    WarnOfFewTracks(kMinMonoInliers, estimate);
    return covariance;
  }

  void RefineLast() override {
    if (!unrefined_) return;
    const auto [found, fit] = *std::exchange(unrefined_, std::nullopt);
    front_end_->Confirm(found, fit);
    if (map_.keyframes().size() > 1 || motion().size() > 2) shutter_.Learn(map_, found, fit);
    if (motion().size() == 2) shutter_.MarkKeyframe();
    last_seen_ = found.InlierSightings(fit);
    const bool first_depths = !has_depths_ && ShowsParallax(map_, found, fit);
    has_depths_ = has_depths_ || first_depths;
    const double moved =
        (fit.world_from_camera.translation - map_.keyframes().back().world_from_camera.translation)
            .norm();
    const double maturity =
        std::min(1.0, static_cast<double>(map_.keyframes().size() - 1) / kYoungKeyframes);
    if (first_depths || fit.inliers < (1 - kKeyframeLoss) * keyframe_points_ ||
        (has_depths_ && moved * mean_inverse_distance_ > maturity * kKeyframeParallax)) {
      AddKeyframe();
      front_end_->MovedTo(motion().newest().world_from_camera);
      keyframe_points_ = fit.inliers + StartTracks();
    } else if (method() == MonoMethod::kFivePlusOne) {
      for (const auto& [id, sighting] : last_seen_)
        map_.RefineYoungPoint(id, {&fit.world_from_camera, &sighting});
    }
  }

  // Of the last measured frame.
  void AddKeyframe() {
    shutter_.MarkKeyframe();
    map_.AddKeyframe(motion().newest());
    for (const auto& [id, sighting] : std::exchange(last_seen_, {})) {
      if (map_.Find(id) == nullptr) continue;
      if (map_.Observe(id, sighting).observations.size() == 2 && has_depths_)
        map_.Retriangulate(id);
    }
    if (has_depths_) map_.Refine(options_.window_keyframes);
    map_.Prune(options_.window_keyframes, kHistory,
               [this](uint64_t id) { return front_end_->Remembers(id); });
    motion().CorrectNewest(map_.keyframes().back().world_from_camera);
  }

  int StartTracks() {
    const std::vector<SightedFeature> features = front_end_->StartTracks();
    for (const SightedFeature& feature : features) {
      map_.Erase(feature.id);
      map_.Observe(feature.id, shutter_.Straighten(feature.sighting, feature.pixel))
          .landmark.Assume(mean_inverse_distance_, kAssumedDepthSpread * mean_inverse_distance_);
    }
    return static_cast<int>(features.size());
  }

  void Persist(Archive& archive) override {
    archive(map_, shutter_, last_seen_, mean_inverse_distance_, has_depths_, keyframe_points_,
            failed_frames_, last_shift_position_, last_shift_ns_);
    if (gyroscope_) archive(*gyroscope_);
    archive.Require(failed_frames_ >= 0 && failed_frames_ <= kRetriedFrames);
    front_end_.Persist(archive, input_kind(), map_);
  }

  void Forget() override {
    front_end_.Clear();
    map_.Clear();
    unrefined_.reset();
    last_shift_ns_.reset();
  }

  const MonoOptions options_;

  FrontEndSlot<SingleCameraFrontEnd> front_end_{
      [this] {
        return std::make_unique<MonoTracker>(camera(), masks()[0], options_.target_tracks);
      },
      [this] { return MakeClientFeatureFrontEnd(camera(), masks()[0], options_.target_tracks); }};
  LocalMap map_;
  std::optional<Gyroscope> gyroscope_;
  RollingShutter shutter_{camera().height()};
  // The last measured frame's inliers, unless that frame is a keyframe.
  std::vector<std::pair<uint64_t, Sighting>> last_seen_;
  double mean_inverse_distance_ = 1 / kAssumedDepth;
  bool has_depths_ = false;
  int keyframe_points_ = 0;
  int failed_frames_ = 0;
  Vector3 last_shift_position_ = Vector3::Zero();
  std::optional<int64_t> last_shift_ns_;

  std::optional<std::pair<FoundLandmarks, PoseFit>> unrefined_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", config.options.mono.Check()));
  return std::make_unique<MonoPipeline>(config);
}

}  // namespace reckon
