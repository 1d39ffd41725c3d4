#include "reckon/core/tracking/surface_alignment.h"

#include <algorithm>

#include "reckon/core/geometry/decompositions.h"

namespace reckon {
namespace {

// A depth map's errors are shared by whole regions, so a cell is worth this much of a measurement.
constexpr double kWorthOfCell = 0.05;
// Sensors bend a flat wall by a degree or two. This is the squared sine of three.
constexpr double kLeastShape = 0.003;
constexpr int kMinPairedCells = 30;

template <int N>
Eigen::Matrix<double, N, N> FromLowerTriangle(const float* values) {
  Eigen::Matrix<double, N, N> matrix;
  for (int row = 0; row < N; ++row) {
    for (int column = 0; column <= row; ++column)
      matrix(row, column) = matrix(column, row) = *values++;
  }
  return matrix;
}

// The weighted sum of how far a step moves the points, squared, as a quadratic form.
Matrix6 TravelOf(const SurfaceSums& sums) {
  const Eigen::Matrix4d moments = FromLowerTriangle<4>(sums.moments.data());
  const Matrix3 spread = moments.topLeftCorner<3, 3>();
  const Matrix3 lever = Skew(moments.topRightCorner<3, 1>());
  Matrix6 travel;
  travel << spread.trace() * Matrix3::Identity() - spread, lever, lever.transpose(),
      moments(3, 3) * Matrix3::Identity();
  return travel;
}

// Noisy normals make even a bare wall seem to resist a slide along it. For each direction, the
// Hessian over the travel is the share of the motion that is across the surfaces; only what exceeds
// the share that noise gives is kept.
PoseTerms WithoutFreeDirections(const PoseTerms& terms, const Matrix6& travel, double noise_share) {
  PoseTerms kept;
  for (const auto& [share, direction] : GeneralizedEigenpairs(terms.hessian, travel)) {
    if (!(share > noise_share)) continue;
    const Vector6 dual = travel * Vector6(direction);
    const double factor = 1 - noise_share / share;
    kept.hessian += factor * share * dual * dual.transpose();
    kept.gradient += factor * Vector6(direction).dot(terms.gradient) * dual;
  }
  return kept;
}

}  // namespace

SurfaceComparison CompareSurfaces(const GridShape& shape, const Surfaces& fixed,
                                  const Surfaces& moving, const Rigid& fixed_from_moving,
                                  const SurfaceTolerance& tolerance) {
  std::array<float, 12> pose{};
  Eigen::Matrix<float, 3, 4, Eigen::RowMajor>::Map(pose.data())
      << fixed_from_moving.rotation.cast<float>(),
      fixed_from_moving.translation.cast<float>();
  const SurfaceSums sums = SumSurfaceErrors(shape, fixed.columns, moving.columns, pose, tolerance);
  const auto share = [](int part, int whole) { return part / std::max<double>(whole, 1); };
  SurfaceComparison comparison{{},
                               share(sums.overlapping, moving.count),
                               share(sums.agreeing, sums.overlapping),
                               share(sums.close, sums.agreeing),
                               kWorthOfCell * sums.agreeing};
  const PoseTerms terms{
      kWorthOfCell * FromLowerTriangle<6>(sums.hessian.data()),
      kWorthOfCell * Eigen::Matrix<float, 6, 1>(sums.gradient.data()).cast<double>()};
  if (sums.agreeing < kMinPairedCells || !terms.hessian.allFinite() || !terms.gradient.allFinite())
    return comparison;
  // The mean of two normals has a quarter of their mean 1 - cos as its variance along each axis.
  const double normal_variance = sums.normal_error / sums.moments.back() / 4;
  comparison.terms = WithoutFreeDirections(terms, kWorthOfCell * TravelOf(sums),
                                           kLeastShape + 2 * std::min(normal_variance, 0.02));
  return comparison;
}

}  // namespace reckon
