#pragma once

#include <ceres/sized_cost_function.h>

#include <utility>

#include "reckon/core/inertial/preintegration.h"

// The IMU's terms for Ceres. Include this from source files only: Ceres is slow to parse.
namespace reckon {

// Copies a Jacobian's columns to the blocks that Ceres asks for.
inline void SplitJacobian(const Eigen::MatrixXd& jacobian, const std::vector<int32_t>& sizes,
                          double** blocks) {
  for (int block = 0, column = 0; block < std::ssize(sizes); column += sizes[block++]) {
    for (int k = 0; blocks[block] != nullptr && k < jacobian.rows() * sizes[block]; ++k) {
      blocks[block][k] = jacobian(k / sizes[block], column + k % sizes[block]);
    }
  }
}

// Over each keyframe's pose step and motion state, then gravity.
class InertialCost final : public ceres::SizedCostFunction<InertialError::kRows, 6, 9, 6, 9, 3> {
 public:
  InertialCost(const Preintegration& imu, Eigen::MatrixXd whitening, const Rigid& first,
               const Rigid& second, const Rigid& camera_from_imu)
      : imu_(imu),
        whitening_(std::move(whitening)),
        poses_{first, second},
        camera_from_imu_(camera_from_imu) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    const auto state = [&](size_t k) {
      return NavigationState{poses_[k].Plus(Vector6(parameters[2 * k])) * camera_from_imu_,
                             MotionState(parameters[2 * k + 1])};
    };
    InertialError imu(imu_, state(0), state(1), Vector3(parameters[4]));
    Eigen::VectorXd::Map(residuals, InertialError::kRows) = whitening_ * imu.error;
    if (jacobians == nullptr) return imu.error.allFinite();
    for (const size_t k : {0, 1}) {
      auto columns = imu.jacobian.middleCols(
          k == 0 ? InertialError::kFirstPose : InertialError::kSecondPose, 6);
      columns = columns * Eigen::MatrixXd(camera_from_imu_.Inverse().Adjoint() *
                                          PlusJacobian(Vector6(parameters[2 * k])));
    }
    SplitJacobian(whitening_ * imu.jacobian, parameter_block_sizes(), jacobians);
    return imu.error.allFinite();
  }

 private:
  const Preintegration& imu_;
  Eigen::MatrixXd whitening_;
  std::array<Rigid, 2> poses_;
  Rigid camera_from_imu_;
};

// Over the oldest motion state and gravity. The last residual holds gravity's magnitude.
class InertialPriorCost final : public ceres::SizedCostFunction<13, 9, 3> {
 public:
  InertialPriorCost(const Eigen::VectorXd& mean, const Eigen::MatrixXd& whitening)
      : mean_(mean), whitening_(whitening) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    // Gravity varies about this much over the earth.
    constexpr double kMagnitudeSigma = 0.02;
    const Vector3 gravity(parameters[1]);
    Eigen::VectorXd now(12);
    now << MotionState(parameters[0]), gravity;
    Eigen::VectorXd::Map(residuals, 12) = whitening_ * (now - mean_);
    residuals[12] = (gravity.norm() - kGravityMagnitude) / kMagnitudeSigma;
    if (jacobians == nullptr) return true;
    Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(13, 12);
    jacobian.topRows(12) = whitening_;
    jacobian.bottomRightCorner<1, 3>() = gravity.normalized() / kMagnitudeSigma;
    SplitJacobian(jacobian, parameter_block_sizes(), jacobians);
    return true;
  }

 private:
  const Eigen::VectorXd& mean_;
  const Eigen::MatrixXd& whitening_;
};

}  // namespace reckon
