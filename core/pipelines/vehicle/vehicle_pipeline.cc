#include "reckon/core/pipelines/vehicle/vehicle_pipeline.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/mapping/map_patience.h"
#include "reckon/core/pipelines/front_end_slot.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/pipelines/vehicle/vehicle_pose.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/road_candidates.h"
#include "reckon/core/tracking/road_tracker.h"

namespace reckon {
namespace {

constexpr double kMaxCoastS = 1;
constexpr double kMaxBlockedS = 3;
constexpr int kHistory = 6;
// Lengths here are in heights of the camera, so that a small robot works as a car does.
constexpr std::array<double, 3> kSpeedGuesses = {1.5, 7, 15};
constexpr double kKeyframeDistance = 0.2;
constexpr double kMinBaseline = 0.1;
constexpr double kRestSpeed = 1;
constexpr double kTypicalDistance = 15;
constexpr double kKeyframeLoss = 0.4;
constexpr double kClearRestShare = 0.8;
constexpr double kMinShareOnPullingAway = 0.25;
constexpr double kMinShareOfRest = 0.85;
constexpr double kMinGainOverRest = 1.15;

class VehiclePipeline final : public PipelineBase {
 public:
  explicit VehiclePipeline(const PipelineConfig& config)
      : PipelineBase(config),
        options_(config.options.vehicle),
        height_(*config.rig.camera_height_m),
        ground_(height_) {}

 private:
  struct Posed {
    FoundLandmarks found;
    PoseFit fit;
    bool at_rest = false;
  };

  bool Accepts(InputKind kind) const override { return kind != InputKind::kFlow; }

  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    StageClock clock(estimate.stages);
    front_end_.Load(std::move(frame), quality());
    DropMaskedPoints(map_);
    clock.Finished("features");

    const Rigid guess = Guess(estimate.timestamp_ns);
    if (!map_.empty() && !is_blind()) unrefined_ = FindPose(guess, estimate, clock);
    Matrix6 covariance;
    if (unrefined_) {
      const auto& [found, fit, at_rest] = *unrefined_;
      estimate.tracks.inliers = fit.inliers;
      Saw(found, fit, estimate);
      covariance = fit.covariance + ground_.ScaleCovariance(motion().newest().world_from_camera,
                                                            fit.world_from_camera);
      Measured(at_rest ? TrackingState::kRotationOnly : TrackingState::kTracking,
               fit.world_from_camera, estimate);
      patience_.Fitted();
      rested_ns_ = at_rest ? std::optional(estimate.timestamp_ns) : std::nullopt;
    } else {
      covariance = Recover(guess, estimate);
    }
    clock.Finished("pose");
    estimate.tracks.total = front_end_->track_count();
    ReportScale(ground_.scale_is_measured(), estimate);
    return covariance;
  }

  std::optional<Posed> FindPose(const Rigid& guess, Estimate& estimate, StageClock& clock) {
    const StampedPose& last = motion().newest();
    const double seconds =
        std::min(SecondsBetween(last.timestamp_ns, estimate.timestamp_ns), kMaxCoastS);
    const double expected_step = (guess.translation - last.world_from_camera.translation).norm();
    FoundLandmarks found = front_end_->Find(map_, guess);
    estimate.tracks.matched = static_cast<int>(found.matches.size());
    clock.Finished("matching");
    std::optional<Posed> resting;
    if (expected_step < kRestSpeed * height_ * seconds) {
      if (const auto fit = PoseAtRest(map_, found, ground_, camera().focal_length()))
        resting = {found, *fit, true};
    }
    // Far points seem still in a crawl, and only depths tell that from traffic at a stop.
    if (resting &&
        (!has_depths_ || resting->fit.inliers > kClearRestShare * estimate.tracks.matched))
      return resting;
    std::optional<Posed> moving = has_depths_
                                      ? Follow(std::move(found), guess, estimate.tracks)
                                      : Start(motion().size() > 1 ? expected_step : -1, seconds);
    if (!moving || ((resting || rested_ns_) && !CanPullAway(*moving))) return resting;
    return resting && !Includes(*moving, *resting) ? resting : moving;
  }

  // No vehicle pulls away sideways, or loses most of its view as it does: that is a lorry crossing.
  bool CanPullAway(const Posed& moving) const {
    const Vector3 step =
        motion().newest().world_from_camera.Inverse() * moving.fit.world_from_camera.translation;
    return std::abs(step.x()) <= std::abs(step.z()) + 0.01 * height_ &&
           moving.fit.inliers >= kMinShareOnPullingAway * keyframe_points_;
  }

  // Whether a motion explains what seems still, and clearly more.
  static bool Includes(const Posed& moving, const Posed& resting) {
    std::vector<uint64_t> shared;
    std::ranges::set_intersection(moving.found.InlierIds(moving.fit),
                                  resting.found.InlierIds(resting.fit), std::back_inserter(shared));
    return static_cast<double>(shared.size()) > kMinShareOfRest * resting.fit.inliers &&
           moving.fit.inliers > kMinGainOverRest * resting.fit.inliers;
  }

  std::optional<Posed> Follow(FoundLandmarks first, const Rigid& guess, TrackCounts& counts) {
    FrameLocator locator(*front_end_, map_,
                         [this](FoundLandmarks found, const Rigid& near) -> std::optional<Located> {
                           const auto fit = PoseFromThreeViews(
                               map_, found, near, options_.window_keyframes > 0, random());
                           if (!fit) return std::nullopt;
                           return Located{std::move(found), *fit};
                         });
    locator.Try(guess, std::move(first));
    locator.TryWidely(random());
    counts.matched = locator.matched();
    counts.inliers = locator.inliers();
    std::optional<Located> located = locator.Take(kMinVehicleInliers);
    if (!located) return std::nullopt;
    return Posed{std::move(located->found), std::move(located->fit)};
  }

  // The first motion of a map. Without a known step it tries three speeds, since the warps need
  // one.
  std::optional<Posed> Start(double known_step, double seconds) {
    const auto attempt = [this](double length) -> std::optional<Posed> {
      const Rigid ahead{Matrix3::Identity(), length * Vector3::UnitX().cross(ground_.normal())};
      FoundLandmarks found =
          front_end_->Find(map_, map_.keyframes().back().world_from_camera * ahead);
      const std::optional<PoseFit> fit =
          PoseFromTwoViews(map_, found, std::max(std::abs(length), 0.01 * height_), random());
      if (!fit || fit->inliers < kMinVehicleInliers) return std::nullopt;
      return Posed{std::move(found), *fit};
    };
    const Rigid keyframe = map_.keyframes().back().world_from_camera;
    double length = std::copysign(
        known_step, (keyframe.Inverse() * motion().newest().world_from_camera.translation).z());
    for (int most = 0; const double speed : kSpeedGuesses) {
      const std::optional<Posed> tried =
          known_step < 0 ? attempt(speed * height_ * seconds) : std::nullopt;
      if (!tried || tried->fit.inliers <= most) continue;
      most = tried->fit.inliers;
      const Vector3 step = keyframe.Inverse() * tried->fit.world_from_camera.translation;
      length = std::copysign(
          step.norm() * GroundPlane(ground_).Measure(Candidates(*tried)).value_or(1), step.z());
    }
    // Again, now that the warps are about right.
    std::optional<Posed> posed = attempt(length);
    if (!posed) return posed;
    Vector3& position = posed->fit.world_from_camera.translation;
    GroundPlane trial = ground_;
    trial.Travelled(posed->fit.world_from_camera.rotation.transpose() *
                    (position - keyframe.translation));
    trial.ForgetScale();
    const double factor = trial.Measure(Candidates(*posed)).value_or(1);
    position = keyframe.translation + factor * (position - keyframe.translation);
    for (LandmarkMatch& match : posed->found.matches)
      match.landmark.Scale(keyframe.translation, factor);
    return posed;
  }

  std::vector<GroundCandidate> Candidates(const Posed& posed) const {
    std::vector<GroundCandidate> candidates;
    for (size_t i = 0; i < posed.found.matches.size(); ++i) {
      const Landmark& landmark = posed.found.matches[i].landmark;
      const Vector3 seen = landmark.SeenFrom(map_.keyframes().back().world_from_camera);
      if (posed.fit.is_inlier[i])
        candidates.push_back({seen.normalized(), landmark.inverse_distance / seen.norm()});
    }
    return candidates;
  }

  // A map without depths has nothing to wait for.
  bool WantsNewMap(int64_t timestamp_ns) {
    return !is_blind() &&
           (map_.empty() || !has_depths_ ||
            patience_.GivesUp(front_end_->CountCorners() > keyframe_points_ / 3,
                              SecondsBetween(motion().newest().timestamp_ns, timestamp_ns)));
  }

  Matrix6 Recover(const Rigid& guess, Estimate& estimate) {
    if (rested_ns_ && SecondsBetween(*rested_ns_, estimate.timestamp_ns) < kMaxBlockedS) {
      // The view is blocked at a stop. The old tracks will be there again when it clears.
      WarnOfFewTracks(kMinVehicleInliers, estimate);
      return Coast(motion().newest().world_from_camera, kMaxBlockedS, estimate);
    }
    rested_ns_.reset();
    const Matrix6 covariance = Coast(guess, kMaxCoastS, estimate);
    if (!WantsNewMap(estimate.timestamp_ns)) {
      WarnOfFewTracks(kMinVehicleInliers, estimate);
      return covariance;
    }
    map_.Clear();
    map_.AddKeyframe({estimate.timestamp_ns, estimate.world_from_camera});
    has_depths_ = false;
    ground_.ForgetScale();
    front_end_->Restart(estimate.world_from_camera);
    keyframe_points_ = StartTracks(false);
    if (keyframe_points_ < kMinVehicleInliers) map_.Clear();
    if (!map_.empty() && StartedAfresh(TrackingState::kRotationOnly, estimate))
      return Matrix6::Zero();
    WarnOfFewTracks(kMinVehicleInliers, estimate);
    return covariance;
  }

  void RefineLast() override {
    if (!unrefined_) return;
    const auto [found, fit, at_rest] = *std::exchange(unrefined_, std::nullopt);
    front_end_->Confirm(found, fit);
    const Vector6 step = fit.world_from_camera.Minus(map_.keyframes().back().world_from_camera);
    const double distance = step.tail<3>().norm();
    const bool has_baseline = distance > kMinBaseline * height_;
    const bool follows_keyframe = std::exchange(last_was_keyframe_, false);
    if (distance < (has_depths_ ? kKeyframeDistance : kMinBaseline) * height_ &&
        fit.inliers > (1 - kKeyframeLoss) * keyframe_points_)
      return;

    last_was_keyframe_ = true;
    // Traffic that crosses at a stop ends the tracks that held the scale.
    if (at_rest) ground_.ForgetScale();
    has_depths_ = (has_depths_ && !at_rest) || has_baseline;
    map_.AddKeyframe(motion().newest());
    for (const auto& [id, sighting] : found.InlierSightings(fit)) {
      // Until its rays part, a point has only its assumed depth.
      const Landmark& landmark = map_.Observe(id, sighting).landmark;
      if (has_baseline && landmark.inverse_distance_variance * landmark.prior_information > 0.02)
        map_.Retriangulate(id);
    }
    if (has_baseline) map_.Refine(options_.window_keyframes);
    motion().CorrectNewest(map_.keyframes().back().world_from_camera);
    front_end_->MovedTo(motion().newest().world_from_camera);
    if (has_baseline)
      ground_.Travelled(-map_.keyframe(map_.newest_number() - 1)
                             .world_from_camera.Minus(motion().newest().world_from_camera)
                             .tail<3>());
    keyframe_points_ = fit.inliers + StartTracks(follows_keyframe && has_baseline);
    ground_.Drift(distance, step.head<3>().norm());
    if (has_baseline) CorrectScale();
    // Keyframes at one spot would hold the window still without fixing its scale.
    if (at_rest) {
      map_.Prune(1, 0);
    } else {
      map_.Prune(options_.window_keyframes, kHistory);
    }
  }

  // New corners are tracked back into the last frame at once, so the next finds them with a depth.
  int StartTracks(bool look_back) {
    int started = 0;
    for (const SightedFeature& feature : front_end_->StartTracks()) {
      map_.Erase(feature.id);
      Landmark& landmark = map_.Observe(feature.id, feature.sighting).landmark;
      landmark.Assume(1 / (kTypicalDistance * height_), 2 / (kTypicalDistance * height_));
      ++started;
      if (!look_back) continue;
      const auto earlier = front_end_->LookBack(
          feature.id, landmark, map_.keyframe(map_.newest_number() - 1).world_from_camera);
      if (earlier) map_.ObserveBefore(feature.id, *earlier);
      if (earlier && !map_.Retriangulate(feature.id)) --started;
    }
    return started;
  }

  void CorrectScale() {
    const std::vector<GroundCandidate> candidates =
        RoadCandidates(map_, ground_, camera(), *front_end_);
    if (const std::optional<double> factor = ground_.Measure(candidates, !options_.ground_vote)) {
      map_.Scale(motion().newest().world_from_camera.translation, *factor);
      motion().Scale(*factor);
    }
  }

  LocalMap* map_of_one_camera() override { return &map_; }

  void Persist(Archive& archive) override {
    archive(ground_, map_, has_depths_, last_was_keyframe_, keyframe_points_, rested_ns_,
            patience_);
    archive.Require((map_.empty() && !rested_ns_) || motion().size() > 0);
    front_end_.Persist(archive, input_kind(), map_);
  }

  void Forget() override {
    rested_ns_.reset();
    front_end_.Clear();
    map_.Clear();
    unrefined_.reset();
  }

  const VehicleOptions options_;
  const double height_;

  GroundPlane ground_;
  FrontEndSlot<SingleCameraFrontEnd> front_end_{
      [this] { return std::make_unique<RoadTracker>(camera(), masks()[0], options_, ground_); },
      [this] { return MakeClientFeatureFrontEnd(camera(), masks()[0], options_.target_tracks); }};
  LocalMap map_;
  bool has_depths_ = false;
  bool last_was_keyframe_ = false;
  int keyframe_points_ = 0;
  MapPatience patience_;
  // Set if the last measured frame was at rest.
  std::optional<int64_t> rested_ns_;

  std::optional<Posed> unrefined_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateVehiclePipeline(const PipelineConfig& config) {
  if (!config.rig.camera_height_m) {
    return FieldError("rig.camera_height_m",
                      "the vehicle pipeline needs the camera's height above the road, in metres");
  }
  RECKON_RETURN_IF_ERROR(WithinField("options.vehicle", config.options.vehicle.Check()));
  return std::make_unique<VehiclePipeline>(config);
}

}  // namespace reckon
