#include "reckon/core/tracking/road_tracker.h"

#include <algorithm>

namespace reckon {
namespace {

// The paper's 15 m, and a far plane, in heights of a car's camera.
constexpr double kNearPlaneHeights = 9;
constexpr double kFarPlaneHeights = 40;
// Of an inverse distance in those heights: from here on, the depth is too vague to warp by.
constexpr double kKnownSpread = 0.019;
constexpr double kConvincingCorrelation = 0.8;
// Two matches at different places that correlate within this of each other are ambiguous.
constexpr double kAlternativeMargin = 0.08;
constexpr double kMaxReturnErrorPx = 0.7;

}  // namespace

std::optional<PatchMatch> RoadTracker::FollowOnPlane(const Track& track, const Vector3& plane,
                                                     double far, double near, const Rigid& pose,
                                                     const Reach& reach) const {
  const std::optional<PixelRay> ray = camera().RayOf(track.pixel);
  if (!ray) return std::nullopt;
  const Rigid motion = pose.Inverse() * last_pose();
  const Matrix3 homography = motion.rotation + motion.translation * plane.transpose();
  Matrix23 jacobian;
  const std::optional<Vector2> pixel = camera().Project(homography * ray->bearing, &jacobian);
  if (!pixel || !camera().Contains(*pixel)) return std::nullopt;
  const auto at = [&](double share) {
    return camera()
        .Project(motion.rotation * ray->bearing +
                 share * plane.dot(ray->bearing) * motion.translation)
        .value_or(*pixel);
  };
  return SearchPatch(last_image(), track.pixel, jacobian * homography * ray->by_pixel, image(),
                     {at(far), at(near), reach.half_width}, reach.level);
}

std::optional<PatchMatch> RoadTracker::FollowNew(const Track& track, const Vector3& bearing,
                                                 const Rigid& pose, const Reach& reach) const {
  const auto score = [](const std::optional<PatchMatch>& match) {
    return match ? match->correlation : 0;
  };
  std::optional<PatchMatch> best;
  if (options_.ground_warp && ground_.PositionScore(bearing) > 0.01) {
    best = FollowOnPlane(track, ground_.normal() / ground_.height_m(), 0.85, 1.15, pose, reach);
    if (score(best) > kConvincingCorrelation) return best;
  }
  const auto facing = [&](double heights) {
    return Vector3(0, 0, 1 / (heights * ground_.height_m()));
  };
  std::optional<PatchMatch> far =
      FollowOnPlane(track, facing(kFarPlaneHeights), 0, 2.5, pose, reach);
  if (options_.near_warp) {
    // A guard rail matches at either depth, and both matches fit the epipolar line.
    const std::optional<PatchMatch> near =
        FollowOnPlane(track, facing(kNearPlaneHeights), 0.5, 2, pose, reach);
    if (far && near && (far->placement.pixel - near->placement.pixel).norm() > 2 &&
        std::abs(score(far) - score(near)) < kAlternativeMargin) {
      return std::nullopt;
    }
    if (score(near) > score(far)) far = near;
  }
  return score(best) > score(far) ? best : far;
}

bool RoadTracker::LeadsBack(const Track& track, const PatchMatch& match) const {
  const auto back = SearchPatch(image(), match.placement.pixel, match.placement.linear.inverse(),
                                last_image(), {track.pixel, track.pixel, 1}, match.level);
  return back &&
         (back->placement.pixel - track.pixel).norm() < kMaxReturnErrorPx * (1 << match.level);
}

std::optional<PatchMatch> RoadTracker::Follow(const Track& track, const Landmark& landmark,
                                              const Rigid& pose, const Reach& reach) const {
  const Landmark anchored = Anchored(track, landmark);
  const Vector3 bearing = last_pose().rotation.transpose() * anchored.direction;
  // In a crawl the depth hardly matters, however vague it is.
  const double vagueness_px = std::sqrt(anchored.inverse_distance_variance) *
                              (pose.translation - last_pose().translation).norm() *
                              camera().focal_length();
  const bool is_new =
      std::sqrt(anchored.inverse_distance_variance) * ground_.height_m() > kKnownSpread;
  if (is_new && vagueness_px > 2) {
    const std::optional<PatchMatch> match = FollowNew(track, bearing, pose, reach);
    return match && LeadsBack(track, *match) ? match : std::nullopt;
  }
  const double share_of_road = anchored.inverse_distance / ground_.InverseDistance(bearing);
  if (options_.ground_warp && std::abs(share_of_road - 1) < 0.08) {
    return FollowOnPlane(track, share_of_road * ground_.normal() / ground_.height_m(), 0.9, 1.1,
                         pose, reach);
  }
  return FollowAlongLine(track, anchored, pose, reach);
}

bool RoadTracker::Prefers(const Vector2& pixel) const {
  // Asphalt has faint corners, and they alone give the scale.
  return ground_.PositionScore(camera().Unproject(pixel).value_or(Vector3::Zero())) > 0.15;
}

}  // namespace reckon
