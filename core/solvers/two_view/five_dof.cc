#include "reckon/core/solvers/two_view/five_dof.h"

#include <numeric>

#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/decompositions.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

using Vector9 = Eigen::Matrix<double, 9, 1>;
// Column k is the part that goes with u[k].
using Lifted = Eigen::Matrix<double, 9, 3>;

constexpr int kMaxSteps = 30;
constexpr int kSampledRounds = 5;
constexpr int kRefinementRounds = 7;
constexpr int kSampleSize = 12;

Lifted Lift(const Matrix3& rotation, const Vector3& direction) {
  return Vector9::Map(rotation.data()) * direction.transpose();
}

double Inner(const Lifted& a, const Lifted& b) { return a.cwiseProduct(b).sum(); }

}  // namespace

EpipolarFunctional::EpipolarFunctional(const TwoViewMatches& matches) {
  // vec([u]x R) is linear in x, and each entry of x goes to at most one place, with a sign.
  const Matrix9 moments = SumEpipolarMoments(matches).data / matches.size();
  std::array<int, 27> place{};
  std::array<double, 27> sign{};
  for (int n = 0; n < 27; ++n) {
    const int axis = n / 9;
    const int row = n % 3;
    if (row == axis) continue;
    place[n] = n % 9 - row + (3 - axis - row);
    sign[n] = row == (axis + 1) % 3 ? 1 : -1;
  }
  for (int a = 0; a < 27; ++a) {
    for (int b = 0; b < 27; ++b) data_(b, a) = sign[a] * sign[b] * moments(place[b], place[a]);
  }
}

EpipolarFunctional::Derivatives EpipolarFunctional::At(const Rigid& pose) const {
  const auto times_data = [this](const Lifted& x) {
    Lifted product = Lifted::Zero();
    for (int n = 0; n < 27; ++n)
      Eigen::Matrix<double, 27, 1>::Map(product.data()) += data_.col(n) * x.data()[n];
    return product;
  };
  const Matrix32 basis = TangentBasis(pose.translation);
  const Lifted x = Lift(pose.rotation, pose.translation);
  const Lifted pull = times_data(x);
  std::array<Matrix3, 3> turned;
  std::array<Lifted, 5> slopes;
  for (int a = 0; a < 3; ++a) turned[a] = Skew(Vector3::Unit(a)) * pose.rotation;
  for (int a = 0; a < 5; ++a)
    slopes[a] = a < 3 ? Lift(turned[a], pose.translation) : Lift(pose.rotation, basis.col(a - 3));

  Derivatives result;
  result.value = Inner(x, pull);
  for (int a = 0; a < 5; ++a) {
    result.gradient[a] = 2 * Inner(slopes[a], pull);
    const Lifted slope_pull = times_data(slopes[a]);
    for (int b = 0; b <= a; ++b) {
      double curvature = a == b ? -result.value : 0;
      if (a < 3) {
        curvature =
            Inner(Lift(Skew(Vector3::Unit(a)) * turned[b] + Skew(Vector3::Unit(b)) * turned[a],
                       pose.translation),
                  pull) /
            2;
      } else if (b < 3) {
        curvature = Inner(Lift(turned[b], basis.col(a - 3)), pull);
      }
      result.hessian(a, b) = result.hessian(b, a) = 2 * (Inner(slopes[b], slope_pull) + curvature);
    }
  }
  return result;
}

Vector3 EpipolarFunctional::BestDirection(const Matrix3& rotation) const {
  const Vector9 r(rotation.data());
  Matrix3 normals;
  for (Eigen::Index a = 0; a < 3; ++a) {
    for (Eigen::Index b = 0; b < 3; ++b)
      normals(a, b) = r.dot(data_.block<9, 9>(9 * a, 9 * b).lazyProduct(r));
  }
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
  for (int round = 0; round < kSampledRounds && std::ssize(pool) > kSampleSize; ++round) {
    std::array<int, kSampleSize> sample =
        DrawSample<kSampleSize>(static_cast<int>(pool.size()), random);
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
