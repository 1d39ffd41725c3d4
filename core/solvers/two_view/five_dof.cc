#include "reckon/core/solvers/two_view/five_dof.h"

#include <numeric>

#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/decompositions.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

using Vector9 = Eigen::Matrix<double, 9, 1>;

constexpr int kMaxSteps = 30;
constexpr int kSampledRounds = 5;
// With this share of inliers, no sample would be cleaner than all of them.
constexpr double kCleanShare = 0.9;
constexpr int kRefinementRounds = 7;
constexpr int kFiveDofSampleSize = 12;

// vec([u]x R), which is linear in each of the two.
Vector9 Essential(const Matrix3& rotation, const Vector3& direction) {
  Vector9 essential;
  for (Eigen::Index k = 0; k < 3; ++k)
    essential.segment<3>(3 * k) = direction.cross(rotation.col(k));
  return essential;
}

}  // namespace

EpipolarFunctional::EpipolarFunctional(const TwoViewMatches& matches)
    : moments_(SumEpipolarMoments(matches).data / matches.size()) {}

EpipolarFunctional::Derivatives EpipolarFunctional::At(const Rigid& pose) const {
  const Matrix32 basis = TangentBasis(pose.translation);
  const Vector9 essential = Essential(pose.rotation, pose.translation);
  const Vector9 pull = moments_.lazyProduct(essential);
  Eigen::Matrix<double, 9, 5> slopes;
  for (int a = 0; a < 3; ++a)
    slopes.col(a) = Essential(Skew(Vector3::Unit(a)) * pose.rotation, pose.translation);
  for (int a = 0; a < 2; ++a) slopes.col(3 + a) = Essential(pose.rotation, basis.col(a));

  // For any matrix A, pull . Essential(A R, u) is the sum of A's products with -[u]x turned_pull.
  const Matrix3 turned_pull = Matrix3::Map(pull.data()) * pose.rotation.transpose();
  const double value = essential.dot(pull);
  const Matrix3 along = -Skew(pose.translation) * turned_pull;
  Matrix5 curvature = -value * Matrix5::Identity();
  curvature.topLeftCorner<3, 3>() += (along + along.transpose()) / 2;
  for (int a = 0; a < 2; ++a) {
    const Matrix3 across = -Skew(basis.col(a)) * turned_pull;
    const Vector3 twist(across(2, 1) - across(1, 2), across(0, 2) - across(2, 0),
                        across(1, 0) - across(0, 1));
    curvature.block<3, 1>(0, 3 + a) = twist;
    curvature.block<1, 3>(3 + a, 0) = twist;
  }
  const Eigen::Matrix<double, 9, 5> slope_pulls = moments_.lazyProduct(slopes);
  return {value, 2 * slopes.transpose().lazyProduct(pull),
          2 * (slopes.transpose().lazyProduct(slope_pulls) + curvature)};
}

Vector3 EpipolarFunctional::BestDirection(const Matrix3& rotation) const {
  Eigen::Matrix<double, 9, 3> by_direction;
  for (int axis = 0; axis < 3; ++axis)
    by_direction.col(axis) = Essential(rotation, Vector3::Unit(axis));
  const Eigen::Matrix<double, 9, 3> pulls = moments_.lazyProduct(by_direction);
  const Matrix3 normals = by_direction.transpose().lazyProduct(pulls);
  return LeastEigenvector(normals);
}

Rigid EpipolarFunctional::Minimize(Rigid pose, double weight) const {
  const auto cost = [weight](const Derivatives& at) {
    return at.gradient.squaredNorm() + std::pow(weight * at.value, 2);
  };
  Derivatives here = At(pose);
  double damping = 1e-4;
  for (int iteration = 0; iteration < kMaxSteps && damping < 1e6; ++iteration) {
    // The residual's Jacobian is the Hessian with one more row, weight * gradient.
    // This is Concha et al.'s equation 7.
    Matrix5 normal =
        here.hessian * here.hessian + weight * weight * here.gradient * here.gradient.transpose();
    normal.diagonal() *= 1 + damping;
    if (!InvertPositiveDefinite(normal)) break;
    const Vector5 step =
        -normal * (here.hessian * here.gradient + weight * weight * here.value * here.gradient);
    const Rigid candidate = StepRelativePose(pose, step);
    const Derivatives there = At(candidate);
    const bool better = cost(there) < cost(here);
    damping *= better ? 0.1 : 10;
    if (better) {
      pose = candidate;
      here = there;
    }
    if (step.head<3>().norm() < 1e-7 && step.tail<2>().norm() < 1e-4) break;
  }
  return pose;
}

RobustResult<Rigid> SolveFromGuess(const TwoViewMatches& matches, const Matrix3& rotation_guess,
                                   double threshold, Random& random) {
  RobustResult<Rigid> best{{rotation_guess, Vector3::UnitZ()}};
  std::vector<int> pool(matches.size());
  std::iota(pool.begin(), pool.end(), 0);
  const auto try_with = [&](std::span<const int> indices, const Matrix3& rotation) {
    const TwoViewMatches subset = matches.Subset(indices);
    const EpipolarFunctional functional(subset);
    const Rigid pose = FacingThePoints(
        subset, functional.Minimize({rotation, functional.BestDirection(rotation)}), 1e9);
    const RobustScore score = ScoreEpipolar(matches, pose, threshold);
    if (!(score.cost < best.score.cost)) return false;
    best = {pose, score};
    return true;
  };
  // While few matches agree, the pose is poor, and its better half is the best guess at the
  // inliers.
  const auto select_pool = [&] {
    const std::vector<double> errors = SquaredEpipolarErrors(matches, best.model, kAnySide);
    std::vector<int> inliers = IndicesBelow(
        errors,
        std::max(threshold * threshold,
                 4 * RoughMedian(errors) * (best.score.inliers < matches.size() / 2 ? 1 : 0)));
    if (inliers.size() >= 6) pool = std::move(inliers);
  };

  try_with(pool, rotation_guess);
  select_pool();
  for (int round = 0; round < kSampledRounds && std::ssize(pool) > kFiveDofSampleSize; ++round) {
    if (best.score.inliers > kCleanShare * matches.size()) break;
    std::array<int, kFiveDofSampleSize> sample =
        DrawSample<kFiveDofSampleSize>(static_cast<int>(pool.size()), random);
    for (int& index : sample) index = pool[index];
    // Outliers may have dragged the best rotation further off than the guess was.
    try_with(sample, best.score.inliers < matches.size() / 2 ? rotation_guess
                                                             : Matrix3(best.model.rotation));
    select_pool();
  }
  for (int round = 0; round < kRefinementRounds && try_with(pool, Matrix3(best.model.rotation));
       ++round)
    select_pool();
  return best;
}

}  // namespace reckon
