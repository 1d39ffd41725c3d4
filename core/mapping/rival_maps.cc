#include "reckon/core/mapping/rival_maps.h"

#include <utility>

namespace reckon {
namespace {

constexpr int kMinTies = 10;
// The test costs two more refinements, and a reversal takes several keyframes to set in.
constexpr int kKeyframesBetweenTests = 4;
// As a share of the cost.
constexpr double kClearGain = 0.02;

}  // namespace

LocalMap WithDepthsReversed(LocalMap map, int window, double mean_inverse_distance) {
  const int64_t anchor = map.LastFixed(window);
  const Vector3 origin = map.keyframe(anchor).world_from_camera.translation;
  map.MoveKeyframes(anchor, [&](const Rigid& pose) {
    // The extra turn keeps a point at the mean distance where it was in the image.
    const Vector3 axis =
        (pose.rotation.col(2) + map.keyframe(anchor).world_from_camera.rotation.col(2))
            .normalized();
    const Vector3 shift = pose.translation - origin;
    const Vector3 sideways = shift - axis * axis.dot(shift);
    return Rigid{ExpRotation(2 * mean_inverse_distance * axis.cross(sideways)) * pose.rotation,
                 pose.translation - 2 * sideways};
  });
  return map;
}

LocalMap WithNewestAt(LocalMap map, int64_t last_fixed, const Rigid& world_from_camera) {
  const Vector3 origin = map.keyframe(last_fixed).world_from_camera.translation;
  const Rigid newest = map.keyframes().back().world_from_camera;
  const Vector3 turn = LogRotation(world_from_camera.rotation * newest.rotation.transpose());
  map.MoveKeyframes(last_fixed, [&](const Rigid& pose) {
    // The two explanations part as the camera travels.
    const Vector3 travel = newest.translation - origin;
    const double share = travel.dot(pose.translation - origin) / (travel.squaredNorm() + 1e-30);
    return Rigid{ExpRotation(share * turn) * pose.rotation,
                 pose.translation + share * (world_from_camera.translation - newest.translation)};
  });
  return map;
}

std::optional<Rigid> KeepTheBetter(LocalMap& map, LocalMap rival, int window, int iterations) {
  double cost = map.Refine(window, iterations);
  double rival_cost = rival.Refine(window, 2 * iterations);
  if (rival_cost < (1 - kClearGain) * cost) {
    std::swap(map, rival);
    std::swap(cost, rival_cost);
  }
  if (!(rival_cost < (1 + 2 * kClearGain) * cost)) return std::nullopt;
  return rival.keyframes().back().world_from_camera;
}

bool CouldHaveReversed(const LocalMap& map, int window) {
  if (std::ssize(map.keyframes()) <= window + 1) return true;
  if (map.newest_number() % kKeyframesBetweenTests != 0) return false;
  int ties = 0;
  for (const auto& [id, point] : map.points()) {
    ties += point.observations.size() > 2 &&
                    point.observations[1].keyframe <= map.LastFixed(window) &&
                    point.observations.back().keyframe == map.newest_number() &&
                    point.landmark.IsKnownTo(0.1)
                ? 1
                : 0;
  }
  return ties < kMinTies;
}

}  // namespace reckon
