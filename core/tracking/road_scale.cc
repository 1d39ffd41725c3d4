#include "reckon/core/tracking/road_scale.h"

#include <cmath>

namespace reckon {

void FollowRoad(const LocalMap& map, double drift, GroundPlane& ground) {
  const Vector6 back = map.keyframe(map.newest_number() - 1)
                           .world_from_camera.Minus(map.keyframes().back().world_from_camera);
  ground.Travelled(-back.tail<3>());
  ground.Drift(drift * drift * back.tail<3>().norm(), back.head<3>().norm());
}

std::vector<GroundCandidate> RoadCandidates(const LocalMap& map, const GroundPlane& ground,
                                            const Camera& camera, const Tracker& tracker) {
  const Rigid pose = map.keyframes().back().world_from_camera;
  const Vector3 travel = Vector3::UnitX().cross(ground.normal());
  std::vector<GroundCandidate> candidates;
  for (const auto& [id, point] : map.points()) {
    const Landmark& landmark = point.landmark;
    if (point.observations.size() < 2 || point.observations.back().keyframe < map.newest_number())
      continue;
    const Vector3 seen = landmark.SeenFrom(pose);
    Matrix23 jacobian;
    const auto pixel =
        ground.PositionScore(seen) > 0 ? camera.Project(seen, &jacobian) : std::nullopt;
    if (!pixel) continue;
    // Pereira et al.'s sigmoid on the contrast along the epipolar line, and the depth's own
    // precision.
    const double contrast = tracker.ContrastAlong(*pixel, (jacobian * travel).normalized());
    const double traceability = 1 / (1 + std::exp((8 - contrast) / 4));
    const double precision = 1 / (1 + landmark.inverse_distance_variance /
                                          std::pow(0.03 * landmark.inverse_distance, 2));
    candidates.push_back({seen.normalized(), landmark.inverse_distance / seen.norm(),
                          std::sqrt(traceability) * precision});
  }
  return candidates;
}

void ReportRoadScale(bool is_measured, Estimate& estimate) {
  estimate.metric_scale = is_measured;
  if (is_measured) return;
  estimate.warnings.push_back({WarningCode::kScaleNotMeasured,
                               "lengths are a guess until the road has been seen in motion"});
}

}  // namespace reckon
