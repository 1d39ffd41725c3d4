#include "reckon/core/estimation/factors/imu_factor.h"

namespace reckon {
namespace {

// The readings' motion for a state's biases, by Forster et al.'s first-order update.
struct CorrectedMotion {
  CorrectedMotion(const Preintegration& readings, const ImuState& state) {
    const Eigen::Matrix<double, 9, 1> by_gyroscope =
        readings.by_biases.leftCols<3>() * (state.gyroscope_bias() - readings.gyroscope_bias);
    correction = by_gyroscope.head<3>();
    rotation = readings.rotation * ExpRotation(correction);
    in_metres << readings.position, readings.velocity;
    in_metres += by_gyroscope.tail<6>();
    in_units = state.metre() * in_metres +
               readings.by_biases.bottomRightCorner<6, 3>() * state.accelerometer_bias();
  }

  Vector3 correction;
  Matrix3 rotation;
  // The position and then the velocity. The first is without the accelerometer's bias.
  Vector6 in_metres;
  Vector6 in_units;
};

Rigid InUnits(const Rigid& camera_from_imu, const ImuState& state) {
  return {camera_from_imu.rotation, state.metre() * camera_from_imu.translation};
}

// As a step in Rigid::Plus for each second.
Vector6 TwistOf(const Rigid& world_from_imu, const Vector3& rate, const Vector3& velocity) {
  Vector6 twist;
  twist << rate, world_from_imu.rotation.transpose() * velocity;
  return twist;
}

// How long before their timestamps the readings were taken.
double LagOf(const Preintegration& readings, const ImuState& state) {
  return state.clock_error_s() - readings.clock_error_s;
}

}  // namespace

NavigationState Propagate(const NavigationState& first, const Preintegration& readings,
                          const Rigid& camera_from_imu) {
  const ImuState& state = first.imu;
  const CorrectedMotion motion(readings, state);
  const Rigid mount = InUnits(camera_from_imu, state);
  const double lag = LagOf(readings, state);
  const double dt = readings.seconds;
  Rigid pose = first.world_from_camera * mount;
  pose = pose.Plus(-lag * TwistOf(pose, readings.first_rate, state.velocity()));

  NavigationState second = first;
  second.imu.values.head<3>() += dt * state.gravity() + pose.rotation * motion.in_units.tail<3>();
  pose = pose * Rigid{motion.rotation, motion.in_units.head<3>()};
  pose.translation += dt * (state.velocity() + dt / 2 * state.gravity());
  second.world_from_camera =
      pose.Plus(lag * TwistOf(pose, readings.last_rate, second.imu.velocity())) * mount.Inverse();
  return second;
}

ImuFactor::ImuFactor(const NavigationState& first, const NavigationState& second,
                     const Preintegration& readings, const Rigid& camera_from_imu) {
  const ImuState& state = first.imu;
  const CorrectedMotion motion(readings, state);
  const Rigid mount = InUnits(camera_from_imu, state);
  const double lag = LagOf(readings, state);
  const double dt = readings.seconds;
  std::array poses = {first.world_from_camera * mount, second.world_from_camera * mount};
  const std::array twists = {TwistOf(poses[0], readings.first_rate, state.velocity()),
                             TwistOf(poses[1], readings.last_rate, second.imu.velocity())};
  for (const int k : {0, 1}) poses[k] = poses[k].Plus(-lag * twists[k]);

  const Matrix3 back = poses[0].rotation.transpose();
  const Matrix3 turned = back * poses[1].rotation;
  const Matrix3 mismatch = motion.rotation.transpose() * turned;
  const Vector3 angle = LogRotation(mismatch);
  const Vector3 moved = back * (poses[1].translation - poses[0].translation -
                                dt * (state.velocity() + dt / 2 * state.gravity()));
  const Vector3 sped = back * (second.imu.velocity() - state.velocity() - dt * state.gravity());
  error << angle, moved - motion.in_units.head<3>(), sped - motion.in_units.tail<3>(),
      (second.imu.values - state.values).segment<6>(ImuState::kGyroscopeBias);

  const auto set = [this](int row, int column, const Matrix3& block) {
    jacobian.block<3, 3>(row, column) = block;
  };
  const Matrix3 by_turn = RightJacobian(angle).inverse();
  set(0, kFirstPose, -by_turn * turned.transpose());
  set(0, kSecondPose, by_turn);
  set(3, kFirstPose, Skew(moved));
  set(3, kFirstPose + 3, -Matrix3::Identity());
  set(3, kSecondPose + 3, turned);
  set(6, kFirstPose, Skew(sped));

  auto by_state = jacobian.middleCols<ImuState::kSize>(kFirstState);
  by_state.block<3, 3>(3, ImuState::kVelocity) = (lag - dt) * back;
  by_state.block<3, 3>(6, ImuState::kVelocity) = -back;
  set(3, kSecondState, -lag * back);
  set(6, kSecondState, back);
  by_state.block<9, 6>(0, ImuState::kGyroscopeBias) = -readings.by_biases;
  by_state.block<6, 3>(3, ImuState::kGyroscopeBias) *= state.metre();
  by_state.block<3, 3>(0, ImuState::kGyroscopeBias) = -by_turn * mismatch.transpose() *
                                                      RightJacobian(motion.correction) *
                                                      readings.by_biases.topLeftCorner<3, 3>();
  by_state.block<6, 6>(9, ImuState::kGyroscopeBias) = -Matrix6::Identity();
  jacobian.block<6, 6>(9, kSecondState + 3) = Matrix6::Identity();
  by_state.block<3, 3>(3, ImuState::kGravity) = -dt * dt / 2 * back;
  by_state.block<3, 3>(6, ImuState::kGravity) = -dt * back;
  by_state.block<6, 1>(3, ImuState::kMetre) = -motion.in_metres;

  // The poses' columns are so far by steps of the IMU.
  for (const int k : {0, 1}) {
    auto by_pose = jacobian.middleCols<6>(k == 0 ? kFirstPose : kSecondPose);
    by_state.col(ImuState::kClockError) -= by_pose * twists[k];
    by_state.col(ImuState::kMetre) -=
        by_pose.rightCols<3>() * camera_from_imu.Inverse().translation;
    by_pose = by_pose.lazyProduct(mount.Inverse().Adjoint()).eval();
  }
}

ImuFactor::Covariance ImuFactor::Noise(const Preintegration& readings, const ImuCalibration& imu,
                                       double metre) {
  Covariance noise = Covariance::Zero();
  noise.topLeftCorner<9, 9>() = readings.covariance;
  noise.diagonal().segment<3>(9).fill(std::pow(imu.gyroscope_random_walk, 2) * readings.seconds);
  noise.diagonal().tail<3>().fill(std::pow(metre * imu.accelerometer_random_walk, 2) *
                                  readings.seconds);
  noise.middleRows<6>(3) *= metre;
  noise.middleCols<6>(3) *= metre;
  return noise;
}

}  // namespace reckon
