#include "reckon/core/inertial/gyroscope.h"

#include <cmath>

namespace reckon {

Matrix3 Gyroscope::Turn(std::span<const ImuInterval> intervals) const {
  Matrix3 turn = Matrix3::Identity();
  for (const ImuInterval& interval : intervals)
    turn = turn * ExpRotation((interval.angular_velocity - bias_) * interval.seconds);
  return camera_from_imu_ * turn * camera_from_imu_.transpose();
}

Matrix3 Gyroscope::Predict(std::span<const ImuInterval> intervals, const Matrix3& expected) const {
  const Matrix3 turn = Turn(intervals);
  const double difference = LogRotation(expected.transpose() * turn).norm();
  return bias() || difference > kMaxGyroscopeBias * SecondsOf(intervals) ? turn : expected;
}

void Gyroscope::Learn(std::span<const ImuInterval> intervals, const Matrix3& seen) {
  const double seconds = SecondsOf(intervals);
  const Vector3 excess =
      camera_from_imu_.transpose() * LogRotation(seen.transpose() * Turn(intervals)) / seconds;
  // A Kalman filter. Vision is good to about a milliradian, and worse in a fast turn.
  double variance = std::pow((1e-3 + 0.01 * LogRotation(seen).norm()) / seconds, 2);
  bias_variance_ += 100 * random_walk_ * random_walk_ * seconds;
  variance *= std::max(1.0, excess.squaredNorm() / (9 * (variance + bias_variance_)));
  const double gain = bias_variance_ / (bias_variance_ + variance);
  bias_ += gain * excess;
  bias_variance_ *= 1 - gain;
}

std::optional<Vector3> Gyroscope::bias() const {
  if (bias_variance_ > 0.005 * 0.005) return std::nullopt;
  return bias_;
}

}  // namespace reckon
