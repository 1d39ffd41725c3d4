#include "reckon/core/geometry/triangulation.h"

#include <algorithm>
#include <numeric>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

constexpr int kIterations = 3;
constexpr double kBehindError = 1e6;

Vector3 Centre(const PosedSighting& view) {
  return *view.world_from_camera * view.sighting->centre;
}

Vector3 Direction(const PosedSighting& view) {
  return view.world_from_camera->rotation * view.sighting->bearing;
}

Landmark Midpoint(const PosedSighting& first, const PosedSighting& second) {
  Landmark landmark{Centre(first), Direction(first)};
  const Vector3 baseline = Centre(second) - landmark.origin;
  const Vector3 other = Direction(second);
  const Vector3 normal = landmark.direction.cross(other);
  // The two distances to the rays' closest points, both times the normal's squared length.
  const double along_first = baseline.cross(other).dot(normal);
  const double along_second = baseline.cross(landmark.direction).dot(normal);
  if (!(along_first > 1e-18 && along_second > 1e-18)) return landmark;
  const Vector3 sum =
      along_first * landmark.direction + along_second * other + normal.squaredNorm() * baseline;
  landmark.direction = sum.normalized();
  landmark.inverse_distance = 2 * normal.squaredNorm() / sum.norm();
  return landmark;
}

}  // namespace

[[gnu::flatten]] Landmark Triangulate(std::span<const PosedSighting> views,
                                      const Landmark& earlier) {
  const Vector3 origin = Centre(views[0]);
  Landmark landmark =
      Midpoint(views[0], *std::ranges::max_element(views, {}, [&](const auto& view) {
                 return (Centre(view) - origin).squaredNorm();
               }));
  landmark.prior_inverse_distance = earlier.prior_inverse_distance;
  landmark.prior_information = earlier.prior_information;
  // Without a baseline the midpoint is noise, and may be anywhere.
  if (earlier.prior_information > 0)
    landmark.inverse_distance =
        std::min(landmark.inverse_distance, 10 * earlier.prior_inverse_distance);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Matrix3 hessian = 1e-6 * Matrix3::Identity();
    Vector3 gradient = Vector3::Zero();
    landmark.AddPrior(hessian, gradient);
    const Matrix32 basis = TangentBasis(landmark.direction);
    for (const auto& [pose, sighting] : views) {
      Reprojection reprojection;
      if (!reprojection.Compute(landmark, *pose, *sighting)) continue;
      const Matrix23 jacobian = reprojection.ByLandmark(landmark, basis, *pose, *sighting);
      hessian += jacobian.transpose() * jacobian;
      gradient += jacobian.transpose() * reprojection.error;
    }
    if (!InvertPositiveDefinite(hessian)) break;
    const Vector3 step = -hessian * gradient;
    landmark.inverse_distance_variance = hessian(2, 2);
    landmark.Move(step);
    if (-step.dot(gradient) < 0.1) break;
  }
  landmark.inverse_distance = std::max(landmark.inverse_distance, 0.0);
  return landmark;
}

[[gnu::flatten]] double ReprojectionError(const Landmark& landmark, const PosedSighting& view) {
  Reprojection reprojection;
  return reprojection.Compute(landmark, *view.world_from_camera, *view.sighting)
             ? reprojection.error.norm()
             : kBehindError;
}

std::vector<int> TriangulateRobustly(std::span<const PosedSighting> views, double max_error,
                                     Landmark& landmark) {
  std::vector<PosedSighting> left(views.begin(), views.end());
  std::vector<int> kept(views.size());
  std::iota(kept.begin(), kept.end(), 0);
  std::vector<double> errors;
  errors.reserve(views.size());
  while (left.size() >= 2) {
    landmark = Triangulate(left, landmark);
    errors.clear();
    for (const PosedSighting& view : left) errors.push_back(ReprojectionError(landmark, view));
    if (std::reduce(errors.begin(), errors.end()) <= max_error * static_cast<double>(left.size())) {
      return kept;
    }
    const auto worst = std::ranges::max_element(errors) - errors.begin();
    left.erase(left.begin() + worst);
    kept.erase(kept.begin() + worst);
  }
  return {};
}

}  // namespace reckon
