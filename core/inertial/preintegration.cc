#include "reckon/core/inertial/preintegration.h"

namespace reckon {

Preintegration::Preintegration(std::span<const ImuInterval> intervals, const MotionState& motion,
                               const ImuCalibration& noise)
    : biases(motion.tail<6>()) {
  using Matrix9 = Eigen::Matrix<double, 9, 9>;
  for (const ImuInterval& interval : intervals) {
    const double dt = interval.seconds;
    const Vector3 turn = (interval.angular_velocity - biases.head<3>()) * dt;
    // The force is turned by half the step, which makes the integration of second order.
    const Matrix3 half_turn = ExpRotation(turn / 2);
    const Vector3 force = half_turn * (interval.acceleration - biases.tail<3>());
    const Matrix3 step = half_turn * half_turn;

    // Forster et al.'s iterative noise propagation: covariance = A covariance A^T + B noise B^T.
    Matrix9 by_error = Matrix9::Identity();
    by_error.block<3, 3>(0, 0) = step.transpose();
    by_error.block<3, 3>(6, 0) = -dt * rotation * Skew(force);
    by_error.block<3, 3>(3, 0) = dt / 2 * by_error.block<3, 3>(6, 0);
    by_error.block<3, 3>(3, 6) = dt * Matrix3::Identity();
    Eigen::Matrix<double, 9, 6> by_reading = Eigen::Matrix<double, 9, 6>::Zero();
    by_reading.block<3, 3>(0, 0) = dt * RightJacobian(turn);
    by_reading.block<3, 3>(6, 0) = dt / 2 * by_error.block<3, 3>(6, 0);
    by_reading.block<3, 3>(6, 3) = dt * rotation * half_turn;
    by_reading.block<3, 6>(3, 0) = dt / 2 * by_reading.block<3, 6>(6, 0);
    by_biases = (by_error.lazyProduct(by_biases) - by_reading).eval();
    by_reading.leftCols<3>() *= noise.gyroscope_noise_density;
    by_reading.rightCols<3>() *= noise.accelerometer_noise_density;
    const Matrix9 half = by_error.lazyProduct(covariance);
    covariance = half.lazyProduct(by_error.transpose()) +
                 by_reading.lazyProduct(by_reading.transpose()) / dt;

    position += dt * (velocity + dt / 2 * rotation * force);
    velocity += dt * rotation * force;
    rotation = rotation * step;
    seconds += dt;
  }
}

void Propagate(const ImuInterval& interval, const Vector3& gravity, NavigationState& state) {
  const double dt = interval.seconds;
  const Matrix3 half_turn =
      ExpRotation((interval.angular_velocity - state.motion.segment<3>(3)) * dt / 2);
  Rigid& pose = state.world_from_imu;
  const Vector3 acceleration =
      gravity + pose.rotation * (half_turn * (interval.acceleration - state.motion.tail<3>()));
  pose.translation += dt * (state.motion.head<3>() + dt / 2 * acceleration);
  state.motion.head<3>() += dt * acceleration;
  pose.rotation = pose.rotation * half_turn * half_turn;
}

InertialError::InertialError(const Preintegration& imu, const NavigationState& first,
                             const NavigationState& second, const Vector3& gravity)
    : error(kRows), jacobian(Eigen::MatrixXd::Zero(kRows, kColumns)) {
  const double dt = imu.seconds;
  // Forster et al.'s first-order update for a change of the biases, which spares integrating again.
  const Eigen::Matrix<double, 9, 1> correction =
      imu.by_biases * (first.motion.tail<6>() - imu.biases);
  const Matrix3 back = first.world_from_imu.rotation.transpose();
  const Matrix3 turned = back * second.world_from_imu.rotation;
  const Matrix3 mismatch = (imu.rotation * ExpRotation(correction.head<3>())).transpose() * turned;
  const Vector3 moved =
      back * (second.world_from_imu.translation - first.world_from_imu.translation -
              dt * (first.motion.head<3>() + dt / 2 * gravity));
  const Vector3 sped = back * (second.motion.head<3>() - first.motion.head<3>() - dt * gravity);
  const Vector3 angle = LogRotation(mismatch);
  error << angle, moved - imu.position - correction.segment<3>(3),
      sped - imu.velocity - correction.tail<3>(), second.motion.tail<6>() - first.motion.tail<6>();

  const auto set = [this](int row, int column, const Matrix3& block) {
    jacobian.block<3, 3>(row, column) = block;
  };
  const Matrix3 by_turn = RightJacobian(angle).inverse();
  jacobian.block<9, 6>(0, kFirstMotion + 3) = -imu.by_biases;
  set(0, kFirstMotion + 3,
      -by_turn * mismatch.transpose() * RightJacobian(correction.head<3>()) *
          imu.by_biases.topLeftCorner<3, 3>());
  set(0, kFirstPose, -by_turn * turned.transpose());
  set(0, kSecondPose, by_turn);
  set(3, kFirstPose, Skew(moved));
  set(3, kFirstPose + 3, -Matrix3::Identity());
  set(3, kSecondPose + 3, turned);
  set(3, kFirstMotion, -dt * back);
  set(3, kGravity, -dt * dt / 2 * back);
  set(6, kFirstPose, Skew(sped));
  set(6, kFirstMotion, -back);
  set(6, kSecondMotion, back);
  set(6, kGravity, -dt * back);
  jacobian.block<6, 6>(9, kFirstMotion + 3) = -Matrix6::Identity();
  jacobian.block<6, 6>(9, kSecondMotion + 3) = Matrix6::Identity();
}

}  // namespace reckon
