#include "reckon/core/inertial/inertial_window.h"

#include <ceres/problem.h>
#include <ceres/solver.h>

#include <Eigen/Cholesky>

#include "reckon/core/inertial/inertial_costs.h"

namespace reckon {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// Data sheets and Allan plots leave out vibration, scale errors and timing, which matter more in
// motion.
constexpr double kNoiseInflation = 3;
// A fit's covariance ignores the errors of its landmarks.
constexpr double kPoseInflation = 4;
// Vision's world turns slowly, and gravity with it: m/s^2 over the root of a second.
constexpr double kGravityWalk = 0.003;

MatrixXd WhiteningOfCovariance(const MatrixXd& covariance) {
  return covariance.llt().matrixL().solve(MatrixXd::Identity(covariance.rows(), covariance.cols()));
}

VectorXd Sigmas(double velocity, double gyroscope_bias, double accelerometer_bias, double gravity) {
  VectorXd sigmas(12);
  sigmas << Vector3::Constant(velocity), Vector3::Constant(gyroscope_bias),
      Vector3::Constant(accelerometer_bias), Vector3::Constant(gravity);
  return sigmas;
}

}  // namespace

void InertialWindow::Restart() {
  states_.erase(states_.begin(), states_.end() - 1);
  factors_.clear();
  chain_seconds_ = 0;
}

void InertialWindow::Forget() {
  Restart();
  states_[0].setZero();
  gravity_.setZero();
}

void InertialWindow::Scale(double factor) {
  for (MotionState& state : states_) state.head<3>() *= factor;
  if (chain_seconds_ > 0) prior_mean_.head<3>() *= factor;
}

void InertialWindow::SetPrior(const VectorXd& sigmas) {
  prior_mean_.resize(12);
  prior_mean_ << states_[0], gravity_;
  prior_whitening_ = sigmas.cwiseInverse().asDiagonal();
}

void InertialWindow::Extend(std::span<const StampedPose> keyframes,
                            std::span<const ImuInterval> intervals,
                            const Matrix6& pose_covariance) {
  const Preintegration imu(intervals, states_.back(), calibration_);
  const Rigid first =
      keyframes[keyframes.size() - 2].world_from_camera * calibration_.camera_from_imu;
  const Rigid second = keyframes.back().world_from_camera * calibration_.camera_from_imu;
  const bool knows_gravity = !gravity_.isZero(0);
  if (!knows_gravity)
    gravity_ =
        -kGravityMagnitude * (first.rotation * imu.velocity + Vector3(0, 0, 1e-9)).normalized();
  if (chain_seconds_ == 0) {
    states_[0].head<3>() =
        (second.translation - first.translation - first.rotation * imu.position) / imu.seconds -
        gravity_ * imu.seconds / 2;
    SetPrior(knows_gravity ? Sigmas(100, 0.01, 0.1, 0.3) : Sigmas(100, 0.1, 0.15, 10));
  }
  states_.push_back(states_.back());
  states_.back().head<3>() += gravity_ * imu.seconds + first.rotation * imu.velocity;
  factors_.push_back({imu, pose_covariance});
  chain_seconds_ += imu.seconds;
}

MatrixXd InertialWindow::Whitening(const Factor& factor, int loose_poses) const {
  MatrixXd covariance = 1e-14 * MatrixXd::Identity(InertialError::kRows, InertialError::kRows);
  covariance.topLeftCorner<9, 9>() += kNoiseInflation * kNoiseInflation * factor.imu.covariance;
  const Matrix6 to_imu = calibration_.camera_from_imu.Inverse().Adjoint();
  covariance.topLeftCorner<6, 6>() +=
      loose_poses * kPoseInflation * to_imu * factor.pose_covariance * to_imu.transpose();
  covariance.diagonal().segment<3>(9).array() +=
      std::pow(calibration_.gyroscope_random_walk, 2) * factor.imu.seconds;
  covariance.diagonal().tail<3>().array() +=
      std::pow(calibration_.accelerometer_random_walk, 2) * factor.imu.seconds;
  return WhiteningOfCovariance(covariance);
}

void InertialWindow::AddTerms(std::span<const StampedPose> keyframes, int free_poses,
                              ceres::Problem& problem, std::span<Vector6> steps) {
  keyframes = keyframes.last(states_.size());
  steps = steps.last(states_.size());
  const int first_free = static_cast<int>(states_.size()) - free_poses;
  for (int i = 0; i < std::ssize(factors_); ++i) {
    problem.AddResidualBlock(
        new InertialCost(factors_[i].imu, Whitening(factors_[i], std::clamp(first_free - i, 0, 2)),
                         keyframes[i].world_from_camera, keyframes[i + 1].world_from_camera,
                         calibration_.camera_from_imu),
        nullptr, steps[i].data(), states_[i].data(), steps[i + 1].data(), states_[i + 1].data(),
        gravity_.data());
  }
  problem.AddResidualBlock(new InertialPriorCost(prior_mean_, prior_whitening_), nullptr,
                           states_[0].data(), gravity_.data());
}

double InertialWindow::FitToPoses(std::span<const StampedPose> keyframes) {
  ceres::Problem problem;
  std::vector<Vector6> steps(states_.size(), Vector6::Zero());
  AddTerms(keyframes, 0, problem, steps);
  for (Vector6& step : steps) problem.SetParameterBlockConstant(step.data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.max_num_iterations = 6;
  options.initial_trust_region_radius = 1e10;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  // Each factor leaves six degrees of freedom.
  return summary.IsSolutionUsable()
             ? 2 * summary.final_cost / (6.0 * static_cast<double>(factors_.size()))
             : HUGE_VAL;
}

void InertialWindow::Shrink(std::span<const StampedPose> keyframes, int factors) {
  for (; std::ssize(factors_) > factors; factors_.pop_front(), states_.pop_front()) {
    const auto state = [&](size_t i) {
      return NavigationState{
          keyframes.last(states_.size())[i].world_from_camera * calibration_.camera_from_imu,
          states_[i]};
    };
    const InertialError imu(factors_[0].imu, state(0), state(1), gravity_);
    const MatrixXd whitening = Whitening(factors_[0], 2);
    // Columns: the oldest state, the next, gravity. Rows: the factor, then the prior.
    MatrixXd jacobian = MatrixXd::Zero(27, 21);
    jacobian.topRows(15) << whitening * imu.jacobian.middleCols(InertialError::kFirstMotion, 9),
        whitening * imu.jacobian.rightCols(12);
    jacobian.bottomLeftCorner(12, 9) = prior_whitening_.leftCols(9);
    jacobian.bottomRightCorner(12, 3) = prior_whitening_.rightCols(3);
    VectorXd now(12);
    VectorXd error(27);
    now << states_[0], gravity_;
    error << whitening * imu.error, prior_whitening_ * (now - prior_mean_);
    MatrixXd covariance = (jacobian.transpose() * jacobian).llt().solve(MatrixXd::Identity(21, 21));
    prior_mean_ << states_[1], gravity_;
    prior_mean_ -= covariance.bottomRows(12) * (jacobian.transpose() * error);
    covariance.diagonal().tail<3>().array() +=
        kGravityWalk * kGravityWalk * factors_[0].imu.seconds;
    prior_whitening_ = WhiteningOfCovariance(covariance.bottomRightCorner(12, 12));
  }
}

}  // namespace reckon
