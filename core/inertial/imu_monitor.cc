#include "reckon/core/inertial/imu_monitor.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/geometry/decompositions.h"
#include "reckon/core/inertial/preintegration.h"

namespace reckon {
namespace {

constexpr double kWindowS = 2;
constexpr size_t kMaxSteps = 240;
constexpr double kMinEvidenceS = 0.3;
constexpr double kGravityMemoryS = 3;
// rad/s: vision's rates are noisier than this.
constexpr double kRateNoise = 0.03;

}  // namespace

void ImuMonitor::Add(std::span<const ImuInterval> intervals, const Matrix3& before,
                     const Matrix3& after) {
  const Vector3 turn = LogRotation(before.transpose() * after);
  Step step{SecondsOf(intervals)};
  for (const ImuInterval& interval : intervals) {
    step.gyroscope_rate += interval.seconds / step.seconds * interval.angular_velocity;
    step.force += interval.seconds / step.seconds * interval.acceleration;
  }
  step.gyroscope_rate = camera_from_imu_ * step.gyroscope_rate;
  step.seen_rate = turn / step.seconds;
  step.force = before * (ExpRotation(turn / 2) * (camera_from_imu_ * step.force));
  steps_.push_back(step);

  seconds_ += step.seconds;
  const double gain = std::min(1.0, step.seconds / std::min(seconds_ / 2, kGravityMemoryS));
  slow_force_[0] += gain * (step.force - slow_force_[0]);
  slow_force_[1] += gain * (slow_force_[0] - slow_force_[1]);

  Step mean;
  for (const Step& earlier : steps_) {
    mean.seconds += earlier.seconds;
    const double share = earlier.seconds / mean.seconds;
    mean.gyroscope_rate += share * (earlier.gyroscope_rate - mean.gyroscope_rate);
    mean.seen_rate += share * (earlier.seen_rate - mean.seen_rate);
    mean.force += share * (earlier.force - mean.force);
  }
  if (mean.seconds >= kMinEvidenceS) {
    gyroscope_fault_ = JudgeGyroscope(mean);
    accelerometer_fault_ = JudgeAccelerometer(mean);
  }
  if (mean.seconds > kWindowS || steps_.size() > kMaxSteps) steps_.pop_front();
}

ImuFault ImuMonitor::JudgeGyroscope(const Step& mean) const {
  // Mean squares. Variation about the mean is free of the bias.
  double gyroscope = 0;
  double seen = 0;
  double variation = 0;
  double mismatch = 0;
  Matrix3 correlation = Matrix3::Zero();
  for (const Step& step : steps_) {
    const double share = step.seconds / mean.seconds;
    const Vector3 felt = step.gyroscope_rate - mean.gyroscope_rate;
    const Vector3 watched = step.seen_rate - mean.seen_rate;
    gyroscope += share * step.gyroscope_rate.squaredNorm();
    seen += share * step.seen_rate.squaredNorm();
    variation += share * watched.squaredNorm();
    mismatch += share * (felt - watched).squaredNorm();
    correlation += share * watched * felt.transpose();
  }
  if (gyroscope > 1 && gyroscope > 20 * 20 * seen) return ImuFault::kRatesInDegrees;
  const bool biased = (mean.gyroscope_rate - mean.seen_rate).norm() > kMaxGyroscopeBias;
  if (!biased && mismatch < kRateNoise * kRateNoise + 0.02 * variation) return ImuFault::kNone;
  const double turned_mismatch =
      mismatch - 2 * (Svd3(correlation).values.sum() - correlation.trace());
  if (turned_mismatch < 0.2 * mismatch) return ImuFault::kExtrinsicRotation;
  // Rates from blurred or jittery frames are rough, so an unexplained mismatch must be gross.
  return biased || mismatch > 9 * kRateNoise * kRateNoise + 0.3 * variation ? ImuFault::kDisagrees
                                                                            : ImuFault::kNone;
}

ImuFault ImuMonitor::JudgeAccelerometer(const Step& mean) const {
  const auto near_one = [](const Step& step) { return std::abs(step.force.norm() - 1) < 0.3; };
  if (near_one(mean) &&
      std::ranges::count_if(steps_, near_one) > 0.7 * static_cast<double>(steps_.size()))
    return ImuFault::kAccelerationInG;
  if (mean.force.norm() < 0.4 * kGravityMagnitude) return ImuFault::kGravityRemoved;
  return mean.force.norm() > 2 * kGravityMagnitude ? ImuFault::kDisagrees : ImuFault::kNone;
}

std::optional<Vector3> ImuMonitor::gravity() const {
  if (seconds_ < 1 || accelerometer_fault_ != ImuFault::kNone ||
      gyroscope_fault_ == ImuFault::kExtrinsicRotation)
    return std::nullopt;
  return -kGravityMagnitude * slow_force_[1].normalized();
}

}  // namespace reckon
