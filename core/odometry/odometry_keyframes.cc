// What an Odometry does after a frame's reply: it chooses keyframes, and has the window solved.

#include <algorithm>
#include <utility>

#include "reckon/core/base/median.h"
#include "reckon/core/mapping/change_of_camera.h"
#include "reckon/core/odometry/odometry.h"

namespace reckon {
namespace {

// A frame becomes a keyframe when it has lost this share of the last keyframe's points.
constexpr double kLostShare = 0.3;
// Or when it has turned by this share of the image's width: what comes into view needs tracks long
// before the old ones are gone.
constexpr double kTurnShare = 0.08;
// A map's first depths come from a short baseline, so this many keyframes follow sooner. So do
// all while there are no depths.
constexpr double kYoung = 3;

// Of the inliers, from `pose`. Zero for none.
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
         }) >= std::min<int64_t>(Odometry::kMinInliers, std::ssize(found.matches));
}

}  // namespace

bool Odometry::WantsKeyframe(const Located& located) {
  const PoseFit& fit = located.fit;
  const Vector6 step = fit.world_from_camera.Minus(map().keyframes().back().world_from_camera);
  const auto keyframes =
      HasDepths(located.found) ? static_cast<double>(map().keyframes().size()) : 1;
  const double maturity = std::min(1.0, keyframes / kYoung);
  return recipe_->NeedsKeyframe() || (imu_ && imu_->WantsKeyframe()) ||
         fit.inliers < (1 - kLostShare) * keyframe_points_ ||
         step.head<2>().norm() * camera().focal_length() > kTurnShare * camera().width() ||
         step.tail<3>().norm() * inverse_depth_ > maturity * recipe_->KeyframeParallax(located) ||
         (fit.inliers < kMinInliers && !is_blind_ &&
          recipe_->tracker().CountCorners() > 2 * fit.inliers + 5);
}

double Odometry::Refine() {
  if (!unrefined_) return 1;
  const Located located = *std::exchange(unrefined_, std::nullopt);
  const bool is_keyframe = std::exchange(is_keyframe_due_, false) || WantsKeyframe(located);
  const PoseFit kept = recipe_->Confirm(located);
  // A session of an earlier release may have a pose but no landmarks. Its map starts here.
  if (map().keyframes().size() == 1 && keyframe_points_ == 0 && !recipe_->sees_surfaces()) {
    ClearMap();
    window_.AddKeyframe(motion_.newest(), inverse_depth_);
    keyframe_points_ = recipe_->StartLandmarks();
  } else if (is_keyframe) {
    AddKeyframe(located, kept);
  }
  return std::exchange(length_factor_, 1);
}

void Odometry::AddKeyframe(const Located& located, const PoseFit& kept) {
  window_.AddKeyframe(motion_.newest(), inverse_depth_);
  for (const auto& [id, sighting] : located.found.InlierSightings(kept))
    window_.Observe(id, sighting);
  recipe_->AddFactors(located, kept);
  if (imu_) imu_->Link();
  if (wheels_) wheels_->Link(window_.keyframes());
  has_lost_unit_ = window_.Solve(random_) == Unit::kLost;
  if (has_lost_unit_) window_.ForgetImu();

  const Rigid solved = window_.keyframes().back().world_from_camera;
  if (kept.inliers > 0) {
    inverse_depth_ = std::clamp(TypicalInverseDistance(map(), located.found, kept, solved),
                                inverse_depth_ / 2, inverse_depth_ * 2);
  }
  FollowWindow();
  keyframe_points_ = is_blind_ ? 0 : located.fit.inliers + recipe_->StartLandmarks();
  recipe_->Calibrate();
  if (wheels_) {
    const double factor =
        wheels_->Calibrate(window_.keyframes(), inverse_depth_, window_.has_metres());
    if (factor != 1) Rescale(factor);
  }
  if (imu_) imu_->FollowWindow();
}

// After a solve.
void Odometry::FollowWindow() {
  Tracker& tracker = recipe_->tracker();
  covariance_.Learn(window_, motion_.newest().world_from_camera, inverse_depth_);
  window_.Retire([&](uint64_t id) { return tracker.Remembers(id); });
  motion_.CorrectNewest(window_.keyframes().back().world_from_camera);
  if (wheels_) wheels_->FollowKeyframe(motion_.newest().world_from_camera);
  if (!is_blind_) tracker.MovedTo(motion_.newest().world_from_camera);
}

bool Odometry::is_at_keyframe() const {
  return !map().empty() && map().keyframes().back().timestamp_ns == motion_.newest().timestamp_ns;
}

void Odometry::Rescale(double factor) {
  const Vector3 centre = motion_.newest().world_from_camera.translation;
  window_.Scale(factor);
  motion_.Scale(factor);
  trajectory_.Scale(factor);
  covariance_.Scale(factor);
  recent_.Scale(centre, factor);
  inverse_depth_ /= factor;
  last_shift_position_ = centre + factor * (last_shift_position_ - centre);
  length_factor_ *= factor;
  recipe_->Rescaled(factor);
}

void Odometry::ChangeCamera(const Camera& before) {
  // Retired keyframes would hold the window to the old camera.
  LocalMap& map = window_.map();
  window_.Restart(inverse_depth_);
  while (map.keyframes().size() > window_.keyframes().size())
    map.RemoveKeyframe(map.first_number());
  reckon::ChangeCamera(before, camera(), map);
  if (map.keyframes().size() < 2) return;
  // It starts further from its optimum than one solve goes. Hypotheses expect a keyframe between
  // two solves, so each starts afresh.
  for (int round = 0; round < 2; ++round) {
    window_.Restart(inverse_depth_);
    window_.Solve(random_);
  }
  FollowWindow();
}

}  // namespace reckon
