#include "reckon/core/tracking/perceptual_aliasing.h"

#include <Eigen/LU>
#include <algorithm>

#include "reckon/core/base/random.h"

namespace reckon {
namespace {

constexpr double kMostOfAView = 0.65;
// So many landmarks, and this share of the inliers, must lie off the plane that has most.
constexpr int kMinOffPlane = 8;
constexpr double kMinOffPlaneShare = 0.1;
// Off a plane is by this share of the distance, beyond three standard deviations.
constexpr double kRelief = 0.08;
constexpr int kPlaneSamples = 40;

}  // namespace

bool MayBeAliased(const Located& located, int tracks) {
  if (located.fit.inliers >= kMostOfAView * tracks) return false;
  // On a plane, the inverse distance is linear in the ray.
  struct Point {
    Vector3 ray;
    double inverse_distance;
    double tolerance;
  };
  std::vector<Point> points;
  for (size_t i = 0; i < located.found.matches.size(); ++i) {
    if (!located.fit.is_inlier[i]) continue;
    const Landmark& landmark = located.found.matches[i].landmark;
    const Vector3 seen = landmark.SeenFrom(located.fit.world_from_camera);
    const double inverse = landmark.inverse_distance / seen.norm();
    points.push_back({seen.normalized(), inverse,
                      3 * std::sqrt(landmark.inverse_distance_variance) / seen.squaredNorm() +
                          kRelief * std::abs(inverse)});
  }
  const auto count = static_cast<int>(points.size());
  Random random;
  for (int sample = 0; sample < kPlaneSamples && count > 0; ++sample) {
    Matrix3 rays;
    Vector3 inverse_distances;
    for (int k = 0; k < 3; ++k) {
      const Point& point = points[random.Below(count)];
      rays.row(k) = point.ray;
      inverse_distances[k] = point.inverse_distance;
    }
    const Vector3 plane = rays.inverse() * inverse_distances;
    const auto off = std::ranges::count_if(points, [&plane](const Point& point) {
      return !(std::abs(plane.dot(point.ray) - point.inverse_distance) <= point.tolerance);
    });
    if (static_cast<double>(off) < std::max<double>(kMinOffPlane, kMinOffPlaneShare * count))
      return true;
  }
  return false;
}

}  // namespace reckon
