#include "reckon/core/solvers/pose_refinement.h"

#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/solvers/pose_kernel.h"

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
  return RefinePose(MatchBlocks(matches), guess, options, extra_terms);
}

std::optional<PoseFit> RefinePose(const MatchBlocks& matches, const Rigid& guess,
                                  const PoseRefinementOptions& options,
                                  const ExtraPoseTerms& extra_terms) {
  PoseFit fit{guess};
  PoseSums sums;
  for (int iteration = 0; iteration < std::max(options.max_iterations, 1); ++iteration) {
    SumPoseTerms(matches, fit.world_from_camera, options, iteration < 2, sums);
    auto [hessian, gradient] = extra_terms ? extra_terms(fit.world_from_camera) : PoseTerms();
    hessian += sums.terms.hessian;
    gradient += sums.terms.gradient;
    fit.inliers = sums.inliers;
    if (!InvertPositiveDefinite(hessian)) return std::nullopt;
    const Vector6 step = -hessian * gradient;
    if (options.max_iterations > 0) fit.world_from_camera = fit.world_from_camera.Plus(step);
    // The matches' errors say nothing of another sensor's.
    fit.covariance = hessian * std::max(extra_terms ? 1 : kMinVariance,
                                        sums.weighted_error2 / std::max(1, 2 * fit.inliers - 6));
    if ((iteration >= 2 || matches.size() == 0) && -step.dot(gradient) < 0.1) break;
  }
  if ((fit.inliers < 4 && !extra_terms) || !fit.world_from_camera.IsFinite()) return std::nullopt;
  fit.is_inlier.resize(matches.size());
  for (size_t i = 0; i < fit.is_inlier.size(); ++i)
    fit.is_inlier[i] = (sums.inlier_bits[i / kLanes] >> i % kLanes & 1) != 0;
  return fit;
}

}  // namespace reckon
