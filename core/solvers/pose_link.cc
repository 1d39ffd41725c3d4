#include "reckon/core/solvers/pose_link.h"

#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>

#include <Eigen/Cholesky>

namespace reckon {
namespace {

class PoseLinkCost final : public ceres::SizedCostFunction<6, 6, 6> {
 public:
  PoseLinkCost(const PoseLink& link, const Rigid& first, const Rigid& second)
      : measured_(link.first_from_second),
        whitening_(Eigen::MatrixXd(link.information).llt().matrixU()),
        poses_{first, second} {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    const std::array steps = {Vector6(parameters[0]), Vector6(parameters[1])};
    const Rigid relative = poses_[0].Plus(steps[0]).Inverse() * poses_[1].Plus(steps[1]);
    const Vector6 error = whitening_ * relative.Minus(measured_);
    Vector6::Map(residuals) = error;
    for (size_t k = 0; jacobians != nullptr && k < 2; ++k) {
      if (jacobians[k] == nullptr) continue;
      Matrix6 by_step = PlusJacobian(steps[k]);
      if (k == 0) by_step = -relative.Inverse().Adjoint() * by_step;
      // Ceres wants rows first.
      Matrix6::Map(jacobians[k]) = (whitening_ * by_step).transpose();
    }
    return error.allFinite();
  }

 private:
  Rigid measured_;
  Matrix6 whitening_;
  std::array<Rigid, 2> poses_;
};

}  // namespace

void AddPoseLink(const PoseLink& link, const Rigid& first, const Rigid& second, Vector6& first_step,
                 Vector6& second_step, ceres::Problem& problem) {
  problem.AddResidualBlock(new PoseLinkCost(link, first, second), nullptr, first_step.data(),
                           second_step.data());
}

}  // namespace reckon
