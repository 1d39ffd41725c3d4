#include "reckon/core/solvers/pose_refinement.h"

#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

// Noise-free input would otherwise claim a pose with no error at all.
constexpr double kMinVariance = 0.01;

}  // namespace

std::optional<Reprojection> ReprojectWidened(const LandmarkMatch& match, const Rigid& pose) {
  Reprojection reprojection;
  if (!reprojection.Compute(match.landmark, pose, match.sighting)) return std::nullopt;
  const Vector2 slide = reprojection.ByInverseDistance(match.landmark, pose, match.sighting);
  // (I + v s s^T)^(-1/2), in a form that holds as s goes to zero.
  const double variance = match.landmark.inverse_distance_variance;
  const double root = std::sqrt(1 + variance * slide.squaredNorm());
  const Matrix2 widening =
      Matrix2::Identity() - variance / (root * (root + 1)) * slide * slide.transpose();
  reprojection.error = widening * reprojection.error;
  reprojection.by_point = widening * reprojection.by_point;
  return reprojection;
}

std::optional<PoseFit> RefinePose(std::span<const LandmarkMatch> matches, const Rigid& guess,
                                  const PoseRefinementOptions& options,
                                  const ExtraPoseTerms& extra_terms) {
  PoseFit fit{guess};
  fit.is_inlier.resize(matches.size());
  const double scale2 = options.robust_scale * options.robust_scale;
  const double max_error2 = options.max_error * options.max_error;
  for (int iteration = 0; iteration < std::max(options.max_iterations, 1); ++iteration) {
    auto [hessian, gradient] = extra_terms ? extra_terms(fit.world_from_camera) : PoseTerms();
    double weighted_error2 = 0;
    fit.inliers = 0;
    for (size_t i = 0; i < matches.size(); ++i) {
      const std::optional<Reprojection> reprojection =
          ReprojectWidened(matches[i], fit.world_from_camera);
      fit.is_inlier[i] = false;
      if (!reprojection) continue;
      const double error2 = reprojection->error.squaredNorm();
      const double weight = scale2 / (scale2 + error2);
      if (error2 <= max_error2) {
        fit.is_inlier[i] = true;
        ++fit.inliers;
        weighted_error2 += weight * error2;
      } else if (iteration >= 2) {
        continue;
      }
      const Eigen::Matrix<double, 6, 2> jacobian = reprojection->ByPose(matches[i].landmark);
      const Eigen::Matrix<double, 6, 2> weighted = weight * jacobian;
      hessian.noalias() += weighted.lazyProduct(jacobian.transpose());
      gradient.noalias() += weighted * reprojection->error;
    }
    if (!InvertPositiveDefinite(hessian)) return std::nullopt;
    const Vector6 step = -hessian * gradient;
    if (options.max_iterations > 0) fit.world_from_camera = fit.world_from_camera.Plus(step);
    // The matches' errors say nothing of another sensor's.
    fit.covariance = hessian * std::max(extra_terms ? 1 : kMinVariance,
                                        weighted_error2 / std::max(1, 2 * fit.inliers - 6));
    if ((iteration >= 2 || matches.empty()) && -step.dot(gradient) < 0.1) break;
  }
  if ((fit.inliers < 4 && !extra_terms) || !fit.world_from_camera.IsFinite()) return std::nullopt;
  return fit;
}

}  // namespace reckon
