#pragma once

#include <span>
#include <vector>

#include "reckon/core/estimation/factors/imu_factor.h"
#include "reckon/core/estimation/keyframe_state.h"

namespace reckon {

// A Gaussian over an ImuState.
struct ImuBelief {
  ImuState mean;
  ImuState::Matrix covariance = ImuState::Matrix::Zero();

  double sigma(int index) const { return std::sqrt(covariance(index, index)); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(mean, covariance);
  }
};

// The linearised IMU factors between successive keyframes. Add the factors, and then Solve once.
class InertialProblem {
 public:
  // The states, which must outlive it, have the same shared values.
  explicit InertialProblem(std::span<const NavigationState> states);

  // On the first state.
  void AddPrior(const ImuBelief& prior);
  // Says that `row` times the first state is about `value`.
  void AddMeasurement(const ImuState::Vector& row, double value, double sigma);
  // Between the state of this index and the next.
  void AddImu(int first, const ImuFactor& factor, const ImuFactor::Covariance& noise);

  // Eliminates the IMU's states, and returns the cost at their optimum.
  double Solve();

  // These are at that optimum, for exact poses.
  std::vector<ImuState> States() const;
  ImuBelief Newest() const;
  // What is left on the poses, which are a window's newest.
  void AddToWindow(NormalEquations& equations) const;

 private:
  // Each keyframe's own values, then the shared ones, and then the poses.
  Eigen::Index IndexOf(int keyframe, int value) const {
    return value < ImuState::kOwn ? ImuState::kOwn * keyframe + value
                                  : poses_ - ImuState::kSize + value;
  }
  std::vector<Eigen::Index> IndicesOf(int keyframe) const;
  // The Jacobian has a column for each index.
  void Add(const Eigen::VectorXd& error, const Eigen::MatrixXd& jacobian, Eigen::MatrixXd noise,
           std::span<const Eigen::Index> indices);

  const std::span<const NavigationState> states_;
  const Eigen::Index poses_;
  // Solve replaces it by its Cholesky factor.
  Eigen::MatrixXd hessian_;
  Eigen::VectorXd gradient_;
  // Of the IMU's states, under that factor.
  Eigen::VectorXd whitened_gradient_;
  double cost_ = 0;
};

}  // namespace reckon
