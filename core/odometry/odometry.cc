#include "reckon/core/odometry/odometry.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/median.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/tracking/five_plus_one.h"
#include "reckon/core/tracking/pose_vote.h"

namespace reckon {
namespace {

// A frame becomes a keyframe when it has lost this share of the last keyframe's points, or when its
// translation from there has moved the typical point by this angle.
constexpr double kLostShare = 0.3;
constexpr double kParallax = 0.025;
// Or when it has turned by this share of the image's width: what comes into view needs tracks long
// before the old ones are gone.
constexpr double kTurnShare = 0.08;
// A map's first depths come from a short baseline, so this many keyframes follow sooner. So do
// all while there are no depths.
constexpr double kYoung = 3;
// In standard deviations. A match that still shows its own patch may be right and the map wrong,
// so up to here it stays, as evidence for other hypotheses.
constexpr double kKeptError = 20;
// But only if its landmark has agreed in this many keyframes, as one on a moving object has not.
constexpr size_t kProvingSightings = 3;
// The state is "rotation only" while translation has not moved the typical point this far in this
// time.
constexpr double kVisibleShiftPx = 1.5;
constexpr double kStillAfterS = 0.5;

// Of the inliers, from the fitted pose.
double TypicalInverseDistance(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit,
                              const Rigid& pose) {
  std::vector<double> values;
  for (size_t i = 0; i < found.ids.size(); ++i) {
    const MapPoint* point = fit.is_inlier[i] ? map.Find(found.ids[i]) : nullptr;
    if (point != nullptr) values.push_back(point->landmark.InverseDistanceFrom(pose));
  }
  return RoughMedian(values);
}

bool HasDepths(const FoundLandmarks& found) {
  return std::ranges::count_if(found.matches, [](const LandmarkMatch& match) {
           return match.landmark.IsKnownTo(0.1);
         }) >= Odometry::kMinInliers;
}

// Marginals hold only as far as the model fits. With a hundred inliers and half as many matches
// unexplained, all of the motion is in doubt. That falls steeply with more support.
Matrix6 MisfitCovariance(const TrackCounts& counts, double view_change, double inverse_depth) {
  const double unexplained = static_cast<double>(counts.matched) / counts.inliers - 1;
  const double misfit = std::pow(unexplained / 0.5, 2) * 100 / counts.inliers;
  const double angle = view_change * std::min(1.0, misfit * misfit);
  Vector6 sigmas;
  sigmas << Vector3::Constant(angle), Vector3::Constant(angle / inverse_depth);
  return Matrix6(sigmas.cwiseAbs2().asDiagonal()) / 3;
}

PoseFit WithNearMisses(const LocalMap& map, const FoundLandmarks& found, PoseFit fit,
                       double noise) {
  const size_t proving = std::min(kProvingSightings, map.keyframes().size());
  for (size_t i = 0; i < found.matches.size(); ++i) {
    if (fit.is_inlier[i] || (!found.patches.empty() && found.patches[i].correlation == 0)) continue;
    const MapPoint* point = map.Find(found.ids[i]);
    if (point == nullptr || point->observations.size() < proving) continue;
    const auto seen = ReprojectWidened(found.matches[i], fit.world_from_camera);
    fit.is_inlier[i] = seen && seen->error.norm() < kKeptError * noise;
    fit.inliers += fit.is_inlier[i] ? 1 : 0;
  }
  return fit;
}

}  // namespace

Odometry::Odometry(const Camera& camera, int window_keyframes, double assumed_depth,
                   MotionModel& motion, Random& random)
    : camera_(camera),
      motion_(motion),
      random_(random),
      // No keyframes are frozen behind this window, so it needs more of its own.
      window_(window_keyframes * 3 / 2),
      inverse_depth_(1 / assumed_depth) {}

Vector6 Odometry::StepTo(const Rigid& pose) const {
  return interval_share_ * pose.Minus(motion_.newest().world_from_camera);
}

void Odometry::Straighten(const Rigid& guess, FoundLandmarks& found) {
  if (shutter_.readout_share() == 0) return;
  const auto rough =
      RefinePose(found.matches, guess, {.robust_scale = 10, .max_error = 100, .max_iterations = 3});
  shutter_.BeginFrame(StepTo(rough ? rough->world_from_camera : guess));
  for (size_t i = 0; i < found.matches.size(); ++i) {
    auto& [landmark, sighting] = found.matches[i];
    sighting = shutter_.Straighten(sighting, found.pixels[i], landmark.inverse_distance);
  }
}

std::optional<Located> Odometry::Solve(FoundLandmarks found, const Rigid& guess,
                                       const std::optional<Rigid>& fallback) {
  if (std::ssize(found.matches) < kMinMonoMatches) return std::nullopt;
  Straighten(guess, found);
  std::vector<Rigid> starts = {guess};
  const MonoMethod method =
      map().keyframes().size() > 1 ? MonoMethod::kJoint : MonoMethod::kWithoutDepths;
  const auto five_plus_one = EstimateFivePlusOne(map(), found, guess, method, random_);
  if (five_plus_one) starts.push_back(*five_plus_one);
  if (fallback) starts.push_back(*fallback);
  // Assumed depths would only bend the paper's pose, which needs none.
  std::optional<PoseFit> fit =
      five_plus_one && method == MonoMethod::kWithoutDepths
          ? RefinePose(found.matches, *five_plus_one, {.max_iterations = 0})
          : VoteOnPose(map(), found, starts, random_);
  if (!fit) return std::nullopt;
  return Located{std::move(found), *std::move(fit)};
}

std::optional<Located> Odometry::Locate(SingleCameraFrontEnd& front_end, const StampedPose& guess,
                                        const std::optional<Rigid>& fallback, TrackCounts& counts) {
  if (map().empty() || motion_.size() == 0) return std::nullopt;
  interval_share_ = motion_.ShareOfShortestInterval(guess.timestamp_ns);
  FrameLocator locator(front_end, map(), [&](FoundLandmarks found, const Rigid& near) {
    return Solve(std::move(found), near, fallback);
  });
  locator.Try(guess.world_from_camera);
  if (!locator.convinced() && fallback) locator.Try(*fallback);
  locator.TryWidely(random_);
  counts.matched = locator.matched();
  counts.inliers = locator.inliers();
  std::optional<Located> located = locator.Take(kMinInliers);
  if (!located) return located;
  PoseFit& fit = located->fit;
  // The bend is fitted against the map, so it only serves the reply. In the window's sightings it
  // would favour the map's own hypothesis.
  if (shutter_.readout_share() > 0 && map().keyframes().size() > 1)
    fit.world_from_camera = RollingShutter(shutter_).FitBend(located->found, fit.world_from_camera);
  const double view_change =
      ViewChange(motion_.newest().world_from_camera, fit.world_from_camera, inverse_depth_);
  // A motion's covariance is the sum of its two poses', so each has half.
  fit.covariance += (view_change * drift_ + revision_ * revision_.transpose() +
                     MisfitCovariance(counts, view_change, inverse_depth_)) /
                    2;
  return located;
}

TrackingState Odometry::Accept(Located located, int64_t timestamp_ns) {
  const PoseFit& fit = located.fit;
  if (shutter_.readout_share() == 0) shutter_.BeginFrame(StepTo(fit.world_from_camera));
  patience_.Fitted();
  revision_.setZero();
  warning_ = recent_.Add({timestamp_ns, fit.world_from_camera}, 2 * fit.covariance, inverse_depth_);
  if (std::exchange(has_lost_unit_, false)) {
    warning_ = {WarningCode::kPoseUncertain,
                "the unit of length was lost while no depth could be measured, so an epoch starts"};
  }
  const Vector3& position = fit.world_from_camera.translation;
  if ((position - last_shift_position_).norm() * inverse_depth_ * camera_.focal_length() >
      kVisibleShiftPx) {
    last_shift_position_ = position;
    last_shift_ns_ = timestamp_ns;
  }
  unrefined_ = std::move(located);
  return last_shift_ns_ && SecondsBetween(*last_shift_ns_, timestamp_ns) < kStillAfterS
             ? TrackingState::kTracking
             : TrackingState::kRotationOnly;
}

void Odometry::Refine(SingleCameraFrontEnd& front_end) {
  if (!unrefined_) return;
  const auto [found, fit] = *std::exchange(unrefined_, std::nullopt);
  const PoseFit kept = WithNearMisses(map(), found, fit, window_.noise());
  front_end.Confirm(found, kept);
  if (map().keyframes().size() > 1 || motion_.size() > 2) shutter_.Learn(map(), found, fit);
  if (motion_.size() == 2) shutter_.MarkKeyframe();
  if (!WantsKeyframe(found, fit)) return;
  AddKeyframe(front_end, found, kept);
  keyframe_points_ = fit.inliers + StartTracks(front_end);
}

bool Odometry::WantsKeyframe(const FoundLandmarks& found, const PoseFit& fit) const {
  const Vector6 step = fit.world_from_camera.Minus(map().keyframes().back().world_from_camera);
  const auto keyframes = HasDepths(found) ? static_cast<double>(map().keyframes().size()) : 1;
  const double maturity = std::min(1.0, keyframes / kYoung);
  return fit.inliers < (1 - kLostShare) * keyframe_points_ ||
         step.head<2>().norm() * camera_.focal_length() > kTurnShare * camera_.width() ||
         step.tail<3>().norm() * inverse_depth_ > maturity * kParallax;
}

void Odometry::AddKeyframe(SingleCameraFrontEnd& front_end, const FoundLandmarks& found,
                           const PoseFit& kept) {
  shutter_.MarkKeyframe();
  window_.AddKeyframe(motion_.newest(), inverse_depth_);
  for (const auto& [id, sighting] : found.InlierSightings(kept)) window_.Observe(id, sighting);
  has_lost_unit_ = window_.Solve(random_) == Unit::kLost;
  const Rigid refined = map().keyframes().back().world_from_camera;
  inverse_depth_ = std::clamp(TypicalInverseDistance(map(), found, kept, refined),
                              inverse_depth_ / 2, inverse_depth_ * 2);
  LearnDrift();
  window_.Retire([&](uint64_t id) { return front_end.Remembers(id); });
  revision_ = refined.Minus(motion_.newest().world_from_camera);
  motion_.CorrectNewest(refined);
  front_end.MovedTo(refined);
}

void Odometry::LearnDrift() {
  const std::span<const StampedPose> keyframes = window_.keyframes();
  int from = static_cast<int>(keyframes.size()) - 1;
  double change = 1e-3;
  do {
    change += ViewChange(keyframes[from - 1].world_from_camera, keyframes[from].world_from_camera,
                         inverse_depth_);
    --from;
  } while (from > 0 &&
           SecondsBetween(keyframes[from].timestamp_ns, keyframes.back().timestamp_ns) < 1);
  drift_ = window_.MotionCovariance(from) / change;
}

int Odometry::StartTracks(SingleCameraFrontEnd& front_end) {
  const std::vector<SightedFeature> features = front_end.StartTracks();
  for (const auto& [id, pixel, sighting] : features)
    window_.StartLandmark(id, shutter_.Straighten(sighting, pixel, inverse_depth_), inverse_depth_);
  return static_cast<int>(features.size());
}

bool Odometry::WantsNewMap(SingleCameraFrontEnd& front_end, int64_t timestamp_ns) {
  return map().empty() || motion_.size() == 0 ||
         patience_.GivesUp(front_end.CountCorners() > keyframe_points_ / 3,
                           SecondsBetween(motion_.newest().timestamp_ns, timestamp_ns));
}

bool Odometry::Start(SingleCameraFrontEnd& front_end, const StampedPose& pose) {
  map().Clear();
  MapHasChanged();
  drift_.setZero();
  revision_.setZero();
  has_lost_unit_ = false;
  patience_.Fitted();
  window_.AddKeyframe(pose, inverse_depth_);
  front_end.Restart(pose.world_from_camera);
  keyframe_points_ = StartTracks(front_end);
  recent_ = {};
  recent_.Add(pose, Matrix6::Zero(), inverse_depth_);
  last_shift_position_ = pose.world_from_camera.translation;
  if (keyframe_points_ >= kMinInliers) return true;
  map().Clear();
  MapHasChanged();
  return false;
}

void Odometry::Clear() {
  map().Clear();
  MapHasChanged();
  unrefined_.reset();
  last_shift_ns_.reset();
}

void Odometry::Persist(Archive& archive) {
  archive(window_, shutter_, inverse_depth_, keyframe_points_, patience_, drift_, revision_,
          recent_, last_shift_position_, last_shift_ns_, has_lost_unit_);
  archive.Require(inverse_depth_ > 0);
}

}  // namespace reckon
