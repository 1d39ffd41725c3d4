#include "reckon/core/solvers/two_view/refinement.h"

#include <algorithm>
#include <numeric>

#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"

namespace reckon {
namespace {

// Of the square of a standard normal variable.
constexpr double kMedianChiSquare1 = 0.455;

std::vector<double> InlierErrors(const TwoViewMatches& matches, const Rigid& pose,
                                 double threshold) {
  std::vector<double> errors = SquaredEpipolarErrors(matches, pose, 2 * threshold);
  std::erase_if(errors, [threshold](double error2) { return !(error2 < threshold * threshold); });
  return errors;
}

double NoiseByMedian(const std::vector<double>& errors) {
  // The fit has used up five degrees of freedom, which lowers a median more than a mean.
  const double count = std::max(static_cast<double>(errors.size()), 8.0);
  return std::sqrt(RoughMedian(errors) / kMedianChiSquare1 * count / (count - 7));
}

}  // namespace

Rigid StepRelativePose(const Rigid& pose, const Vector5& step) {
  return {Eigen::Quaterniond(ExpRotation(step.head<3>()) * pose.rotation)
              .normalized()
              .toRotationMatrix(),
          (pose.translation + TangentBasis(pose.translation) * step.tail<2>()).normalized()};
}

Vector5 StepBetween(const Rigid& from, const Rigid& to) {
  Vector5 step;
  step << LogRotation(to.rotation * from.rotation.transpose()),
      TangentBasis(from.translation).transpose() * to.translation;
  return step;
}

Rigid RefineRelativePose(const TwoViewMatches& matches, Rigid pose, const EpipolarLoss& loss,
                         int max_iterations, const std::function<bool(const Rigid&)>& is_enough) {
  EpipolarSystem system = LinearizeEpipolar(matches, pose, loss);
  double damping = 1e-9;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    Matrix5 inverse = system.hessian;
    inverse.diagonal() *= 1 + damping;
    if (!InvertPositiveDefinite(inverse)) break;
    const Vector5 step = -inverse * system.gradient;
    const Rigid candidate = StepRelativePose(pose, step);
    // A gain this far below one match's share of the cost is far below the pose's uncertainty.
    if (-step.dot(system.gradient) <
        1e-3 * std::min(system.cost / matches.size(), loss.scale * loss.scale) + 1e-20)
      return candidate;
    if (is_enough && is_enough(candidate)) return candidate;
    const EpipolarSystem there = LinearizeEpipolar(matches, candidate, loss);
    if (there.cost < system.cost) {
      pose = candidate;
      system = there;
      damping /= 10;
    } else {
      damping = std::max(100 * damping, 1e-5);
    }
  }
  return pose;
}

Rigid FacingThePoints(const TwoViewMatches& matches, const Rigid& pose, double threshold) {
  const Vector3& t = pose.translation;
  const Matrix3 twisted = (2 * t * t.transpose() - Matrix3::Identity()) * pose.rotation;
  Rigid best = pose;
  ptrdiff_t most = -1;
  for (const Rigid& candidate : {pose, {pose.rotation, -t}, {twisted, t}, {twisted, -t}}) {
    const ptrdiff_t in_front = std::ranges::count_if(
        SquaredEpipolarErrors(matches, candidate, 0),
        [threshold](double error2) { return error2 < threshold * threshold; });
    if (in_front > most) best = candidate;
    most = std::max(most, in_front);
    if (most > matches.size() / 2) break;
  }
  return best;
}

double EstimateNoise(const TwoViewMatches& matches, const Rigid& pose, double threshold) {
  return NoiseByMedian(InlierErrors(matches, pose, threshold));
}

EpipolarLoss FitLoss(const TwoViewMatches& matches, const Rigid& pose, double threshold) {
  const std::vector<double> errors = InlierErrors(matches, pose, threshold);
  const double noise = std::max(NoiseByMedian(errors), 1e-3 * threshold);
  // One for Gaussian noise, and two or more for the long tails of real detectors.
  const double tail = std::reduce(errors.begin(), errors.end()) /
                      (noise * noise * static_cast<double>(errors.size() + 1));
  const double scale = std::clamp(2 / (tail * tail * tail + 1e-9), 0.8, 2.5);
  return {scale * noise, std::max(2 * threshold, 3.5 * noise), 2 * threshold};
}

Rigid PolishRelativePose(const TwoViewMatches& matches, Rigid pose, double threshold) {
  for (int round = 0; round < 2; ++round)
    pose = RefineRelativePose(matches, pose, FitLoss(matches, pose, threshold), 10);
  return pose;
}

}  // namespace reckon
