#pragma once

#include <span>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

inline constexpr double kGravityMagnitude = 9.81;

// The IMU's velocity in the world, then the gyroscope's bias and the accelerometer's.
using MotionState = Eigen::Matrix<double, 9, 1>;

// All that the IMU's readings move on from one instant to the next.
struct NavigationState {
  Rigid world_from_imu;
  MotionState motion = MotionState::Zero();
};

// The IMU's readings between two instants as one relative motion (Forster et al., "On-Manifold
// Preintegration for Real-Time Visual-Inertial Odometry"). Errors are in the order rotation,
// position, velocity.
struct Preintegration {
  Preintegration() = default;
  // With the biases of `motion`.
  Preintegration(std::span<const ImuInterval> intervals, const MotionState& motion,
                 const ImuCalibration& noise);

  double seconds = 0;
  Vector6 biases = Vector6::Zero();
  Matrix3 rotation = Matrix3::Identity();
  Vector3 position = Vector3::Zero();
  Vector3 velocity = Vector3::Zero();
  Eigen::Matrix<double, 9, 6> by_biases = Eigen::Matrix<double, 9, 6>::Zero();
  Eigen::Matrix<double, 9, 9> covariance = Eigen::Matrix<double, 9, 9>::Zero();
};

// Moves a state through one interval.
void Propagate(const ImuInterval& interval, const Vector3& gravity, NavigationState& state);

// How far two states are from what the IMU says, and then the changes of the biases.
struct InertialError {
  // The columns of the Jacobian. Poses move by Rigid::Plus.
  enum Column {
    kFirstPose = 0,
    kFirstMotion = 6,
    kSecondPose = 15,
    kSecondMotion = 21,
    kGravity = 30,
    kColumns = 33
  };
  static constexpr int kRows = 15;

  InertialError(const Preintegration& imu, const NavigationState& first,
                const NavigationState& second, const Vector3& gravity);

  Eigen::VectorXd error;
  Eigen::MatrixXd jacobian;
};

}  // namespace reckon
