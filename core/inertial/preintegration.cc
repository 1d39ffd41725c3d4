#include "reckon/core/inertial/preintegration.h"

#include <algorithm>

namespace reckon {
namespace {

// Data sheets and Allan plots leave out vibration, scale errors and timing, which matter more in
// motion.
constexpr double kNoiseInflation = 5;
// What happens between two samples is not seen. This is its noise density, for each second between
// them: little at 200 Hz, and most of the noise at 10 Hz.
constexpr double kUnseenTurn = 0.03;
constexpr double kUnseenAcceleration = 0.15;

}  // namespace

// Stated noise is often a data sheet's, in another unit, or inflated a hundredfold to suit another
// program. Outside what real units show, it does more harm than a typical value.
ImuCalibration WithRealisticNoise(ImuCalibration imu) {
  imu.gyroscope_noise_density =
      kNoiseInflation * std::clamp(imu.gyroscope_noise_density, 1e-4, 1e-3);
  imu.gyroscope_random_walk = std::clamp(imu.gyroscope_random_walk, 1e-5, 2e-4);
  imu.accelerometer_noise_density =
      kNoiseInflation * std::clamp(imu.accelerometer_noise_density, 1.5e-3, 1e-2);
  imu.accelerometer_random_walk = std::clamp(imu.accelerometer_random_walk, 1e-3, 1e-2);
  return imu;
}

void Preintegration::Add(std::span<const ImuInterval> intervals, const ImuCalibration& noise) {
  using Matrix9 = Eigen::Matrix<double, 9, 9>;
  for (const ImuInterval& interval : intervals) {
    const double dt = interval.seconds;
    last_rate = interval.angular_velocity - gyroscope_bias;
    if (seconds == 0) first_rate = last_rate;
    const Vector3 turn = last_rate * dt;
    // The force is turned by half the step, which makes the integration of second order.
    const Matrix3 half_turn = ExpRotation(turn / 2);
    const Vector3 force = half_turn * interval.acceleration;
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

    const double force_density =
        std::hypot(noise.accelerometer_noise_density, kUnseenAcceleration * interval.spacing_s);
    by_reading.leftCols<3>() *=
        std::hypot(noise.gyroscope_noise_density, kUnseenTurn * interval.spacing_s);
    by_reading.rightCols<3>() *= force_density;
    const Matrix9 half = by_error.lazyProduct(covariance);
    covariance = half.lazyProduct(by_error.transpose()) +
                 by_reading.lazyProduct(by_reading.transpose()) / dt;
    // White noise also varies within the interval. Without that, one interval would tie the
    // position to the velocity exactly.
    covariance.diagonal().segment<3>(3).array() += std::pow(force_density * dt, 2) * dt / 12;

    position += dt * (velocity + dt / 2 * rotation * force);
    velocity += dt * rotation * force;
    rotation = rotation * step;
    seconds += dt;
  }
}

}  // namespace reckon
