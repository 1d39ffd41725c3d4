#include "reckon/core/pipelines/vehicle/vehicle_pose.h"

#include "reckon/core/odometry/odometry.h"
#include "reckon/core/pipelines/vehicle/cyclic_estimator.h"
#include "reckon/core/solvers/robust_loop.h"
#include "reckon/core/solvers/two_view/epipolar_kernels.h"
#include "reckon/core/solvers/two_view/robust_search.h"
#include "reckon/core/tracking/pose_selection.h"

namespace reckon {
namespace {

constexpr double kRestShiftPx = 0.7;
// In heights of the camera.
constexpr double kNearDistance = 15;
constexpr int kStillRoadPoints = 8;
constexpr int kMaxTriples = 80;
// In standard deviations.
constexpr double kEpipolarThreshold = 4;

}  // namespace

std::optional<PoseFit> PoseAtRest(const LocalMap& map, const FoundLandmarks& found,
                                  const GroundPlane& ground, double focal_length) {
  const KeyframeMatches pairs(map, map.newest_number(), found);
  PoseFit fit{map.keyframes().back().world_from_camera};
  fit.is_inlier.resize(found.matches.size());
  int near = 0;
  int near_at_rest = 0;
  for (int n = 0; n < pairs.rays.size(); ++n) {
    const Vector3 bearing = pairs.rays.bearing(n, 1);
    // What is seen below this line is on the road or nearer.
    const bool is_near = ground.InverseDistance(bearing) * kNearDistance * ground.height_m() > 1;
    const double noise = pairs.rays.by_pixel(n, 1, 0).norm() + pairs.rays.by_pixel(n, 1, 1).norm();
    const bool at_rest =
        (bearing - pairs.rays.bearing(n, 0)).norm() < std::max(kRestShiftPx / focal_length, noise);
    fit.is_inlier[pairs.indices[n]] = at_rest;
    fit.inliers += at_rest ? 1 : 0;
    near += is_near ? 1 : 0;
    near_at_rest += is_near && at_rest ? 1 : 0;
  }
  if (fit.inliers < std::max(Odometry::kMinInliers, pairs.rays.size() / 8) ||
      4 * near_at_rest < near)
    return std::nullopt;
  const double angle = kRestShiftPx / focal_length / 3;
  fit.covariance.diagonal() << Vector3::Constant(angle * angle),
      Vector3::Constant(std::pow(angle * kNearDistance * ground.height_m(), 2));
  return fit;
}

bool Includes(const Located& moving, const Located& resting) {
  const int shared = static_cast<int>(
      std::ranges::count_if(resting.found.InlierIds(resting.fit),
                            [&](uint64_t id) { return moving.InverseDistanceOf(id).has_value(); }));
  return shared > 0.85 * resting.fit.inliers && moving.fit.inliers > 1.15 * resting.fit.inliers;
}

bool RoadStands(const Located& moving, const Located& resting, const GroundPlane& ground,
                double focal_length) {
  const Vector3 step =
      resting.fit.world_from_camera.Inverse() * moving.fit.world_from_camera.translation;
  int still_road = 0;
  for (size_t i = 0; i < resting.found.ids.size(); ++i) {
    if (!resting.fit.is_inlier[i]) continue;
    const Vector3& bearing = resting.found.matches[i].sighting.bearing;
    const double least_shift = ground.InverseDistance(bearing) * bearing.cross(step).norm();
    still_road += least_shift * focal_length > kRestShiftPx ? 1 : 0;
  }
  return still_road >= kStillRoadPoints;
}

std::optional<PoseFit> PoseFromTwoViews(const LocalMap& map, FoundLandmarks& found, double length,
                                        Random& random) {
  const KeyframeMatches pairs(map, map.newest_number(), found);
  const std::optional<Rigid> unit = SearchRelativePose(
      pairs.rays, {.threshold = kEpipolarThreshold, .max_iterations = 200}, random);
  if (!unit) return std::nullopt;
  const Rigid& keyframe = map.keyframes().back().world_from_camera;
  const Rigid pose = keyframe * Rigid{unit->rotation, length * unit->translation}.Inverse();
  for (const int i : pairs.indices) {
    auto& [landmark, sighting] = found.matches[i];
    landmark = Triangulate(std::array{
        PosedSighting{&keyframe, map.Find(found.ids[i])->SightingFrom(map.newest_number())},
        PosedSighting{&pose, &sighting}});
  }
  return RefinePose(found.matches, pose, {.max_error = kEpipolarThreshold, .max_iterations = 0});
}

std::optional<PoseFit> PoseFromThreeViews(const LocalMap& map, const FoundLandmarks& found,
                                          const Rigid& guess, bool refine, Random& random) {
  const int64_t newest = map.newest_number();
  std::vector<Triple> triples;
  for (const int i : ShuffledIndices(static_cast<int>(found.ids.size()),
                                     static_cast<int>(found.ids.size()), random)) {
    const MapPoint& point = *map.Find(found.ids[i]);
    const Sighting* first = point.SightingFrom(newest - 1);
    const Sighting* middle = point.SightingFrom(newest);
    if (first != nullptr && middle != nullptr)
      triples.push_back({*first, *middle, found.matches[i].sighting});
    if (triples.size() == kMaxTriples) break;
  }
  const std::optional<Rigid> cyclic =
      triples.empty() ? std::nullopt
                      : EstimateCyclically(triples,
                                           {map.keyframe(newest - 1).world_from_camera,
                                            map.keyframe(newest).world_from_camera, guess},
                                           refine && found.is_guided, random);
  if (!cyclic) return SelectPose(map, found, std::array{guess}, random);
  return refine ? SelectPose(map, found, std::array{*cyclic, guess}, random)
                : RefinePose(found.matches, *cyclic, {.max_iterations = 0});
}

}  // namespace reckon
