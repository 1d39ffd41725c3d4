#include "reckon/core/estimation/inertial_problem.h"

#include "reckon/core/estimation/dense_kernels.h"

namespace reckon {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

InertialProblem::InertialProblem(std::span<const NavigationState> states)
    : states_(states),
      poses_(ImuState::kOwn * std::ssize(states) + ImuState::kShared),
      gradient_(VectorXd::Zero(poses_ + 6 * std::ssize(states))) {
  hessian_.setZero(gradient_.size(), gradient_.size());
}

std::vector<Index> InertialProblem::IndicesOf(int keyframe) const {
  std::vector<Index> indices(ImuState::kSize);
  for (int value = 0; value < ImuState::kSize; ++value) indices[value] = IndexOf(keyframe, value);
  return indices;
}

void InertialProblem::Add(const VectorXd& error, const MatrixXd& jacobian, MatrixXd noise,
                          std::span<const Index> indices) {
  MatrixXd whitened(error.size(), 1 + jacobian.cols());
  whitened << jacobian, error;
  FactorSemidefinite(noise);
  for (Index column = 0; column < whitened.cols(); ++column)
    SolveLower(noise, whitened.col(column));
  whitened.transposeInPlace();
  MatrixXd products = MatrixXd::Zero(whitened.rows(), whitened.rows());
  AddOuterProducts(1, whitened.data(), whitened.rows(), whitened.cols(), 0, products);
  const Index last = jacobian.cols();
  cost_ += products(last, last);
  for (Index a = 0; a < last; ++a) {
    gradient_[indices[a]] += products(last, a);
    for (Index b = a; b < last; ++b)
      hessian_(std::max(indices[a], indices[b]), std::min(indices[a], indices[b])) +=
          products(b, a);
  }
}

void InertialProblem::AddPrior(const ImuBelief& prior) {
  Add(states_[0].imu.values - prior.mean.values, ImuState::Matrix::Identity(), prior.covariance,
      IndicesOf(0));
}

void InertialProblem::AddMeasurement(const ImuState::Vector& row, double value, double sigma) {
  Add(VectorXd::Constant(1, row.dot(states_[0].imu.values) - value), row.transpose(),
      MatrixXd::Constant(1, 1, sigma * sigma), IndicesOf(0));
}

void InertialProblem::AddImu(int first, const ImuFactor& factor,
                             const ImuFactor::Covariance& noise) {
  std::vector<Index> indices;
  indices.reserve(ImuFactor::kColumns);
  for (int i = 0; i < ImuFactor::kFirstState; ++i) indices.push_back(poses_ + 6 * Index{first} + i);
  for (int value = 0; value < ImuState::kSize; ++value) indices.push_back(IndexOf(first, value));
  for (int value = 0; value < ImuState::kOwn; ++value) indices.push_back(IndexOf(first + 1, value));
  Add(factor.error, factor.jacobian, noise, indices);
}

double InertialProblem::Solve() {
  FactorSemidefinite(hessian_);
  whitened_gradient_ = gradient_;
  SolveLower(hessian_, whitened_gradient_);
  whitened_gradient_.conservativeResize(poses_);
  return cost_ - whitened_gradient_.squaredNorm();
}

std::vector<ImuState> InertialProblem::States() const {
  VectorXd step = -whitened_gradient_;
  SolveUpper(hessian_.topLeftCorner(poses_, poses_), step);
  std::vector<ImuState> states;
  for (int k = 0; k < std::ssize(states_); ++k) {
    ImuState& state = states.emplace_back(states_[k].imu);
    for (int value = 0; value < ImuState::kSize; ++value)
      state.values[value] += step[IndexOf(k, value)];
  }
  return states;
}

// The newest state's values are the last to be eliminated, so their block is their marginal's root.
ImuBelief InertialProblem::Newest() const {
  const Index first = poses_ - ImuState::kSize;
  return {States().back(),
          InverseOfFactored(hessian_.block<ImuState::kSize, ImuState::kSize>(first, first))};
}

void InertialProblem::AddToWindow(NormalEquations& equations) const {
  const Index count = std::ssize(states_);
  const Index first = equations.gradient.size() - StateIndex(count);
  MatrixXd root = MatrixXd::Zero(StateIndex(count), 6 * count);
  for (Index k = 0; k < count; ++k) {
    const auto rows = hessian_.middleRows<6>(poses_ + 6 * k);
    root.middleRows<6>(StateIndex(k)) = rows.rightCols(6 * count);
    equations.gradient.segment<6>(first + StateIndex(k)) +=
        gradient_.segment<6>(poses_ + 6 * k) -
        rows.leftCols(poses_).lazyProduct(whitened_gradient_);
  }
  AddOuterProducts(1, root.data(), root.rows(), root.cols(), first, equations.hessian);
}

}  // namespace reckon
