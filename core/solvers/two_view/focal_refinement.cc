#include "reckon/core/solvers/two_view/focal_refinement.h"

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

// Of the loss's scale. Beyond it a match has no say.
constexpr double kCutoffScales = 5;
// In one step, and in all.
constexpr double kMaxZoomStep = 0.3;
constexpr double kMaxZoom = 2;

Eigen::DiagonalMatrix<double, 3> RayScaling(double zoom) {
  return {std::exp(-zoom), std::exp(-zoom), 1};
}

PixelRay RayOf(const TwoViewMatches& matches, int index, int view) {
  PixelRay ray{matches.bearing(index, view)};
  ray.by_pixel << matches.by_pixel(index, view, 0), matches.by_pixel(index, view, 1);
  return ray;
}

// Of the stated cameras' rays.
Matrix3 Fundamental(const Matrix3& essential, const Vector2& zoom) {
  return RayScaling(zoom[1]) * essential * RayScaling(zoom[0]);
}

Eigen::Matrix<double, 9, 7> FundamentalByStep(const FocalPose& at, const ZoomFreedom& freedom) {
  const auto& [rotation, direction] = at.cam2_from_cam1;
  Eigen::Matrix<double, 9, 7> jacobian;
  const auto set = [&](int column, const Matrix3& essential_change) {
    Matrix3::Map(jacobian.col(column).data()) = Fundamental(essential_change, at.zoom);
  };
  const Matrix3 essential = Skew(direction) * rotation;
  const Eigen::DiagonalMatrix<double, 3> across(1, 1, 0);
  const Matrix32 basis = TangentBasis(direction);
  for (int k = 0; k < 3; ++k) set(k, Skew(direction) * Skew(Vector3::Unit(k)) * rotation);
  for (int k = 0; k < 2; ++k) {
    set(3 + k, Skew(basis.col(k)) * rotation);
    set(5 + k, -freedom(0, k) * (essential * across) - freedom(1, k) * (across * essential));
  }
  return jacobian;
}

}  // namespace

TwoViewMatches Zoomed(const TwoViewMatches& matches, const Vector2& zoom) {
  TwoViewMatches zoomed(matches.size());
  for (int view = 0; view < 2; ++view) {
    const Eigen::DiagonalMatrix<double, 3> scaling = RayScaling(zoom[view]);
    for (int i = 0; i < matches.size(); ++i) {
      const PixelRay ray = RayOf(matches, i, view);
      const double length = (scaling * ray.bearing).norm();
      if (length == 0) continue;
      const Vector3 bearing = scaling * ray.bearing / length;
      const Matrix32 by_pixel = scaling * ray.by_pixel / length;
      zoomed.Set(i, view, {bearing, by_pixel - bearing * (bearing.transpose() * by_pixel)});
    }
  }
  return zoomed;
}

FocalRefiner::FocalRefiner(const TwoViewMatches& matches, std::span<const int> chosen, size_t limit,
                           ZoomFreedom freedom)
    : freedom_(std::move(freedom)) {
  const size_t count = std::min(limit, chosen.size());
  rays_.reserve(count);
  for (size_t i = 0; i < count; ++i) {
    const int index = chosen[i * chosen.size() / count];
    rays_.push_back({RayOf(matches, index, 0), RayOf(matches, index, 1)});
  }
}

FocalRefiner::System FocalRefiner::Linearise(const FocalPose& at, double scale) const {
  using Vector9 = Eigen::Matrix<double, 9, 1>;
  const Matrix3 fundamental =
      Fundamental(Skew(at.cam2_from_cam1.translation) * at.cam2_from_cam1.rotation, at.zoom);
  Matrix9 hessian = Matrix9::Zero();
  Vector9 gradient = Vector9::Zero();
  double cost = 0;
  for (const auto& [first, second] : rays_) {
    const Vector3 line = fundamental * first.bearing;
    const Vector2 slope1 = first.by_pixel.transpose() * (fundamental.transpose() * second.bearing);
    const Vector2 slope2 = second.by_pixel.transpose() * line;
    const double over_slope = 1 / std::sqrt(slope1.squaredNorm() + slope2.squaredNorm());
    const double error = second.bearing.dot(line) * over_slope;
    const bool counts = std::abs(error) < kCutoffScales * scale;
    const double growth = 1 + std::pow(counts ? error / scale : kCutoffScales, 2);
    cost += scale * scale * std::log(growth);
    if (!counts) continue;
    const double share = error * over_slope;
    Vector9 row;
    Matrix3::Map(row.data()) =
        over_slope *
        (second.bearing * (first.bearing - share * (first.by_pixel * slope1)).transpose() -
         share * (second.by_pixel * slope2) * first.bearing.transpose());
    const Vector9 weighted = row / growth;
    hessian.noalias() += weighted * row.transpose();
    gradient += error * weighted;
  }
  const Eigen::Matrix<double, 9, 7> by_step = FundamentalByStep(at, freedom_);
  return {by_step.transpose().lazyProduct(hessian.lazyProduct(by_step).eval()),
          by_step.transpose().lazyProduct(gradient), cost};
}

FocalRefiner::System FocalRefiner::WithPrior(System system, const FocalPose& at,
                                             double noise) const {
  const double weight = std::pow(noise / kZoomSigma, 2);
  for (int k = 0; k < 2; ++k) {
    const double unknown = freedom_.col(k).dot(at.zoom) / std::max(1.0, freedom_.col(k).sum());
    system.hessian(5 + k, 5 + k) += weight;
    system.gradient[5 + k] += weight * unknown;
    system.cost += weight * unknown * unknown;
  }
  return system;
}

FocalPose FocalRefiner::Refine(FocalPose start, double scale, int max_iterations) const {
  FocalPose best = std::move(start);
  System system = WithPrior(Linearise(best, scale), best, scale);
  double damping = 1e-9;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    Covariance inverse = system.hessian;
    inverse.diagonal() *= 1 + damping;
    if (!InvertPositiveDefinite(inverse)) break;
    Step step = -inverse * system.gradient;
    if (-step.dot(system.gradient) < 1e-3 * scale * scale) break;
    step /= std::max(1.0, step.tail<2>().norm() / kMaxZoomStep);
    const FocalPose candidate{
        StepRelativePose(best.cam2_from_cam1, step.head<5>()),
        (best.zoom + freedom_ * step.tail<2>()).cwiseMin(kMaxZoom).cwiseMax(-kMaxZoom)};
    const System there = WithPrior(Linearise(candidate, scale), candidate, scale);
    if (there.cost < system.cost) {
      best = candidate;
      system = there;
      damping /= 10;
    } else {
      damping = std::max(30 * damping, 1e-6);
    }
  }
  return best;
}

FocalRefiner::Covariance FocalRefiner::CovarianceAt(const FocalPose& at, double scale,
                                                    double noise) const {
  Covariance covariance = WithPrior(Linearise(at, scale), at, noise).hessian / (noise * noise);
  if (!InvertPositiveDefinite(covariance)) covariance.setIdentity();
  covariance.bottomRows<2>() = (freedom_ * covariance.bottomRows<2>()).eval();
  covariance.rightCols<2>() = (covariance.rightCols<2>() * freedom_.transpose()).eval();
  return covariance;
}

}  // namespace reckon
