#include "reckon/core/pipelines/vehicle/vehicle_pipeline.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/tracker_slot.h"
#include "reckon/core/pipelines/odometry_pipeline.h"
#include "reckon/core/pipelines/vehicle/vehicle_pose.h"
#include "reckon/core/tracking/feature_tracker.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/road_scale.h"
#include "reckon/core/tracking/road_tracker.h"

namespace reckon {
namespace {

constexpr double kMaxCoastS = 1;
constexpr double kMaxBlockedS = 3;
// Lengths here are in heights of the camera, so that a small robot works as a car does.
constexpr std::array<double, 3> kSpeedGuesses = {1.5, 7, 15};
constexpr double kMinBaseline = 0.05;
constexpr double kRestSpeed = 1;
constexpr double kTypicalDistance = 15;
// With this share of the matches at rest, no motion is looked for.
constexpr double kClearRestShare = 0.8;

class VehicleRecipe final : public Recipe {
 public:
  VehicleRecipe(Odometry& loop, const VehicleOptions& options)
      : Recipe(loop), options_(options), height_(*loop.rig().camera_height_m), ground_(height_) {}

 private:
  Tracker& tracker() override { return *tracker_; }
  LocalMap& map() const { return loop().window().map(); }
  const Rigid& keyframe() const { return map().keyframes().back().world_from_camera; }

  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& /*clock*/) override {
    follows_keyframe_ = loop().is_at_keyframe();
    tracker_.Load(std::move(frame), quality);
  }

  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& /*clock*/) override {
    if (loop().is_blind()) return std::nullopt;
    tracker_->TrustMap(true);
    std::optional<Located> located = MovingOrResting(prediction.pose, counts);
    if (!located) return located;
    counts.inliers = located->fit.inliers;
    located->scale_sigma = ground_.scale_sigma();
    const bool rests = located->state.has_value();
    rested_ns_ = rests ? std::optional(prediction.pose.timestamp_ns) : std::nullopt;
    if (!rests) located->state = TrackingState::kTracking;
    return located;
  }

  // Far points seem still in a crawl, and so does the scene behind traffic at a stop.
  std::optional<Located> MovingOrResting(const StampedPose& guess, TrackCounts& counts) {
    const StampedPose& last = loop().motion().newest();
    const double seconds =
        std::min(SecondsBetween(last.timestamp_ns, guess.timestamp_ns), kMaxCoastS);
    const double expected_step =
        (guess.world_from_camera.translation - last.world_from_camera.translation).norm();
    FoundLandmarks found = tracker_->Find(map(), guess.world_from_camera);
    counts.matched = static_cast<int>(found.matches.size());

    std::optional<Located> resting;
    if (expected_step < kRestSpeed * height_ * seconds) {
      if (const auto fit = PoseAtRest(map(), found, ground_, loop().camera().focal_length()))
        resting = {found, *fit, TrackingState::kRotationOnly};
    }
    if (resting && resting->fit.inliers > kClearRestShare * counts.matched) return resting;
    std::optional<Located> moving = has_depths_
                                        ? Follow(std::move(found), guess.world_from_camera, counts)
                                        : Start(guess.world_from_camera, seconds);
    if (!moving || ((resting || IsHeldUp(guess.timestamp_ns)) && !CanPullAway(*moving)))
      return resting;
    const bool rests =
        resting &&
        (!Includes(*moving, *resting) ||
         (!has_depths_ && RoadStands(*moving, *resting, ground_, loop().camera().focal_length())));
    return rests ? resting : moving;
  }

  // No vehicle pulls away sideways, or loses most of its view as it does: that is a lorry crossing.
  bool CanPullAway(const Located& moving) const {
    const Vector3 step = loop().motion().newest().world_from_camera.Inverse() *
                         moving.fit.world_from_camera.translation;
    return std::abs(step.x()) <= std::abs(step.z()) + 0.01 * height_ &&
           moving.fit.inliers >= loop().keyframe_points() / 4;
  }

  std::optional<Located> Follow(FoundLandmarks first, const Rigid& guess, TrackCounts& counts) {
    FrameLocator locator(*tracker_, map(),
                         [this](FoundLandmarks found, const Rigid& near) -> std::optional<Located> {
                           const auto fit = PoseFromThreeViews(
                               map(), found, near, loop().refines_poses(), loop().random());
                           if (!fit) return std::nullopt;
                           return Located{std::move(found), *fit};
                         });
    locator.Try(guess, std::move(first));
    locator.TryWidely(loop().random());
    return locator.Take(Odometry::kMinInliers, counts);
  }

  std::optional<Located> FromTwoViews(double length) {
    const Rigid ahead{Matrix3::Identity(), length * Vector3::UnitX().cross(ground_.normal())};
    FoundLandmarks found = tracker_->Find(map(), keyframe() * ahead);
    const std::optional<PoseFit> fit =
        PoseFromTwoViews(map(), found, std::max(std::abs(length), 0.01 * height_), loop().random());
    if (!fit || fit->inliers < Odometry::kMinInliers) return std::nullopt;
    return Located{std::move(found), *fit};
  }

  // Of a pose from two views, from the keyframe on, in the metres that the road gives.
  Vector3 StepByRoad(const Located& located) const {
    std::vector<GroundCandidate> candidates;
    for (size_t i = 0; i < located.found.matches.size(); ++i) {
      const Landmark& landmark = located.found.matches[i].landmark;
      const Vector3 seen = landmark.SeenFrom(keyframe());
      if (located.fit.is_inlier[i])
        candidates.push_back({seen.normalized(), landmark.inverse_distance / seen.norm()});
    }
    const Vector3 step = keyframe().Inverse() * located.fit.world_from_camera.translation;
    GroundPlane trial = ground_;
    trial.Travelled(step);
    trial.ForgetScale();
    return trial.Measure(candidates).value_or(1) * step;
  }

  // A map's first motion. Without one before it, three speeds are tried, since the warps need one.
  std::optional<Located> Start(const Rigid& guess, double seconds) {
    Vector3 step = keyframe().Inverse() * guess.translation;
    for (int most = 0; const double speed : kSpeedGuesses) {
      const std::optional<Located> tried =
          loop().motion().size() < 2 ? FromTwoViews(speed * height_ * seconds) : std::nullopt;
      if (!tried || tried->fit.inliers <= most) continue;
      most = tried->fit.inliers;
      step = StepByRoad(*tried);
    }
    // Again, now that the warps are about right.
    std::optional<Located> located = FromTwoViews(std::copysign(step.norm(), step.z()));
    if (!located) return located;
    Vector3& position = located->fit.world_from_camera.translation;
    step = StepByRoad(*located);
    const double factor = step.norm() / (position - keyframe().translation).norm();
    position = keyframe() * step;
    for (LandmarkMatch& match : located->found.matches)
      match.landmark.Scale(keyframe().translation, factor);
    return located;
  }

  // The old tracks will be there again when the view clears.
  bool IsHeldUp(int64_t timestamp_ns) const override {
    return rested_ns_ && SecondsBetween(*rested_ns_, timestamp_ns) < kMaxBlockedS;
  }

  void BeginMap() override {
    has_depths_ = has_baseline_ = false;
    rested_ns_.reset();
    ground_.ForgetScale();
  }

  void Report(Estimate& estimate, StageClock& /*clock*/) override {
    ReportRoadScale(ground_.scale_is_measured(), estimate);
  }

  void AddFactors(const Located& located, const PoseFit& kept) override {
    const Rigid& before = map().keyframe(map().newest_number() - 1).world_from_camera;
    has_baseline_ = (keyframe().translation - before.translation).norm() > kMinBaseline * height_;
    if (rested_ns_) loop().window().HoldPoses();
    // Traffic that crosses at a stop ends the tracks that held the scale.
    if (rested_ns_ && kept.inliers < 0.7 * loop().keyframe_points()) {
      ground_.ForgetScale();
      has_depths_ = false;
    }
    if (!has_baseline_ || std::exchange(has_depths_, true)) return;
    // The window keeps the unit that the depths have, and this step's is the road's.
    for (const uint64_t id : located.found.InlierIds(kept)) map().Triangulate(id);
  }

  // New corners are tracked back into the last frame at once, so the next finds them with a depth.
  int StartLandmarks() override {
    int started = 0;
    for (const SightedFeature& feature : tracker_->StartTracks()) {
      loop().window().StartLandmark(feature.id, feature.sighting, loop().inverse_depth());
      const auto earlier =
          follows_keyframe_ && has_baseline_
              ? tracker_->LookBack(feature.id, map().Find(feature.id)->landmark,
                                   map().keyframe(map().newest_number() - 1).world_from_camera)
              : std::nullopt;
      if (earlier) map().ObserveBefore(feature.id, *earlier);
      started += !earlier || map().Retriangulate(feature.id) ? 1 : 0;
    }
    return started;
  }

  void Calibrate() override {
    if (!has_baseline_) return;
    FollowRoad(map(), 1, ground_);
    const std::vector<GroundCandidate> road =
        RoadCandidates(map(), ground_, loop().camera(), *tracker_);
    const std::optional<double> factor =
        options_.ground_vote ? ground_.Measure(road) : ground_.MeasureByBest(road);
    if (factor) loop().Rescale(*factor);
  }

  void Forget() override {
    rested_ns_.reset();
    tracker_.Clear();
  }

  void Persist(Archive& archive) override { archive(ground_, has_depths_, rested_ns_, tracker_); }

  const VehicleOptions options_;
  const double height_;
  GroundPlane ground_;
  TrackerSlot<> tracker_{[this](InputKind kind) -> std::unique_ptr<Tracker> {
    if (kind == InputKind::kFeatures)
      return std::make_unique<FeatureTracker>(loop().rig(), loop().masks(), options_.target_tracks);
    return std::make_unique<RoadTracker>(loop().camera(), loop().masks()[0], options_, ground_);
  }};
  bool has_depths_ = false;
  // Set if the last located frame was at rest.
  std::optional<int64_t> rested_ns_;

  // Of the frame at hand: whether the one before is a keyframe, and whether it lies apart from
  // that.
  bool follows_keyframe_ = false;
  bool has_baseline_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateVehiclePipeline(const PipelineConfig& config) {
  if (!config.rig.camera_height_m) {
    return FieldError("rig.camera_height_m",
                      "the vehicle pipeline needs the camera's height above the road, in metres");
  }
  const VehicleOptions& options = config.options.vehicle;
  RECKON_RETURN_IF_ERROR(WithinField("options.vehicle", options.Check()));
  return MakePipelineOf<VehicleRecipe>(
      config,
      {.window = {.keyframes = options.window_keyframes * 3 / 2, .is_on_road = true},
       .assumed_depth = kTypicalDistance * *config.rig.camera_height_m,
       .max_coast_s = kMaxCoastS},
      options);
}

}  // namespace reckon
