#pragma once

#include <span>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

inline constexpr double kGravityMagnitude = 9.81;

// The noise that a unit shows in motion, for the noise that its calibration states.
ImuCalibration WithRealisticNoise(ImuCalibration imu);

// The IMU's readings between two instants as one relative motion (Forster et al., "On-Manifold
// Preintegration for Real-Time Visual-Inertial Odometry"). Errors are in the order rotation,
// position, velocity.
struct Preintegration {
  void Add(std::span<const ImuInterval> intervals, const ImuCalibration& noise);

  // What it is integrated with. It is linear in the accelerometer's bias, which is left at zero.
  Vector3 gyroscope_bias = Vector3::Zero();
  double clock_error_s = 0;

  double seconds = 0;
  Matrix3 rotation = Matrix3::Identity();
  Vector3 position = Vector3::Zero();
  Vector3 velocity = Vector3::Zero();
  // By the gyroscope's and then the accelerometer's.
  Eigen::Matrix<double, 9, 6> by_biases = Eigen::Matrix<double, 9, 6>::Zero();
  Eigen::Matrix<double, 9, 9> covariance = Eigen::Matrix<double, 9, 9>::Zero();
  // The rates of turn at its two ends.
  Vector3 first_rate = Vector3::Zero();
  Vector3 last_rate = Vector3::Zero();
};

}  // namespace reckon
