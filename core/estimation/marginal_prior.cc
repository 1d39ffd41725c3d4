#include "reckon/core/estimation/marginal_prior.h"

#include <Eigen/LU>

#include "reckon/core/estimation/dense_kernels.h"

namespace reckon {
namespace {

constexpr int kSize = KeyframeState::kSize;
constexpr int kDepth = KeyframeState::kDepth;
using StateMatrix = Eigen::Matrix<double, kSize, kSize>;

}  // namespace

MarginalPrior MarginalPrior::Without(int removed, std::span<const KeyframeState> states,
                                     const NormalEquations& equations) {
  // The removed keyframe goes first, so the rest of the Cholesky factor is the root of the Schur
  // complement. The first that remains is the gauge, and is left out.
  MarginalPrior prior;
  std::vector<int> order = {removed};
  for (int k = 0; k < std::ssize(states); ++k) {
    if (k == removed) continue;
    if (!prior.linearized_at_.empty()) order.push_back(k);
    prior.linearized_at_.push_back(states[k]);
  }
  if (order.size() < 2) return {};
  const Eigen::Index size = StateIndex(std::ssize(order));
  const auto source = [&](Eigen::Index i) { return StateIndex(order[i / kSize]) + i % kSize; };
  Eigen::MatrixXd factor(size, size);
  Eigen::VectorXd error(size);
  for (Eigen::Index column = 0; column < size; ++column) {
    error[column] = equations.gradient[source(column)];
    for (Eigen::Index row = column; row < size; ++row) {
      factor(row, column) = equations.hessian(std::max(source(row), source(column)),
                                              std::min(source(row), source(column)));
    }
  }
  FactorSemidefinite(factor);
  SolveLower(factor, error);
  prior.root_ = factor.bottomRightCorner(size - kSize, size - kSize).transpose();
  prior.error_ = error.tail(size - kSize);
  return prior.root_.allFinite() && prior.error_.allFinite() ? prior : MarginalPrior();
}

Eigen::VectorXd MarginalPrior::Error(std::span<const KeyframeState> states,
                                     Eigen::MatrixXd* jacobian) const {
  Eigen::VectorXd error = error_;
  if (jacobian != nullptr) jacobian->setZero(error.size(), StateIndex(keyframes()));
  const Rigid& first = states[0].world_from_camera;
  const Rigid& first_then = linearized_at_[0].world_from_camera;
  const double log_scale = states[0].log_inverse_depth - linearized_at_[0].log_inverse_depth;
  const double scale = std::exp(log_scale);
  for (int k = 1; k < keyframes(); ++k) {
    const Rigid now = first.Inverse() * states[k].world_from_camera;
    const Rigid then = first_then.Inverse() * linearized_at_[k].world_from_camera;
    KeyframeState::Step deviation;
    deviation << Rigid{now.rotation, scale * now.translation}.Minus(then),
        states[k].log_inverse_depth - log_scale - linearized_at_[k].log_inverse_depth;
    const Eigen::Index rows = StateIndex(k);
    const auto columns = root_.block<Eigen::Dynamic, kSize>(0, rows - kSize, rows, kSize);
    error.head(rows) += columns.lazyProduct(deviation);
    if (jacobian == nullptr) continue;

    const Matrix3 by_turn = RightJacobian(deviation.head<3>()).inverse();
    const Matrix3 by_shift = scale * then.rotation.transpose();
    StateMatrix by_own = StateMatrix::Identity();
    by_own.block<3, 3>(0, 0) = by_turn;
    by_own.block<3, 3>(3, 3) = by_shift * now.rotation;
    StateMatrix by_first = -StateMatrix::Identity();
    by_first.block<3, 3>(0, 0) = -by_turn * now.rotation.transpose();
    by_first.block<3, 3>(3, 0) = by_shift * Skew(now.translation);
    by_first.block<3, 3>(3, 3) = -by_shift;
    by_first.block<3, 1>(3, kDepth) = by_shift * now.translation;
    jacobian->block(0, StateIndex(k), rows, kSize) = columns.lazyProduct(by_own);
    jacobian->topLeftCorner(rows, kSize) += columns.lazyProduct(by_first);
  }
  return error;
}

double MarginalPrior::Cost(std::span<const KeyframeState> states) const {
  return keyframes() > 0 ? Error(states, nullptr).squaredNorm() : 0;
}

void MarginalPrior::AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const {
  if (keyframes() == 0) return;
  Eigen::MatrixXd jacobian;
  const Eigen::VectorXd error = Error(states, &jacobian);
  const Eigen::MatrixXd transposed = jacobian.transpose();
  equations.gradient.head(transposed.rows()) += transposed.lazyProduct(error);
  AddOuterProducts(1, transposed.data(), transposed.rows(), transposed.cols(), 0,
                   equations.hessian);
}

void MarginalPrior::Remove(int keyframe) {
  if (keyframe >= keyframes()) return;
  NormalEquations equations(keyframes());
  AddTo(linearized_at_, equations);
  *this = Without(keyframe, linearized_at_, equations);
}

}  // namespace reckon
