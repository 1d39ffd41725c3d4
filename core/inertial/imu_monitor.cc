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
// What a bias and a hand's accelerations leave of the mean force's direction.
constexpr double kMeanForceSigma = 2 * kDegree;
// rad/s: vision's rates are noisier than this.
constexpr double kRateNoise = 0.03;
// m/s: the accelerometer's sign shows in changes of speed of this size, over this long.
constexpr double kTellingSpeed = 0.04;
constexpr double kMinSignEvidenceS = 0.8;

}  // namespace

void ImuMonitor::Add(std::span<const ImuInterval> intervals, const Rigid& before,
                     const Rigid& after) {
  const Vector3 turn = LogRotation(before.rotation.transpose() * after.rotation);
  Step step{SecondsOf(intervals)};
  for (const ImuInterval& interval : intervals) {
    step.gyroscope_rate += interval.seconds / step.seconds * interval.angular_velocity;
    step.force += interval.seconds / step.seconds * interval.acceleration;
  }
  step.gyroscope_rate = camera_from_imu_ * step.gyroscope_rate;
  step.seen_rate = turn / step.seconds;
  step.velocity = (after.translation - before.translation) / step.seconds;
  step.force = before.rotation * (ExpRotation(turn / 2) * (camera_from_imu_ * step.force));
  steps_.push_back(step);
  ++unbroken_steps_;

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
    gyroscope_is_proven_ = gyroscope_is_proven_ && gyroscope_fault_ == ImuFault::kNone;
    if (gyroscope_fault_ == ImuFault::kNone) JudgeSign();
    accelerometer_fault_ = JudgeAccelerometer(mean);
  }
  if (mean.seconds > kWindowS || steps_.size() > kMaxSteps) steps_.pop_front();
  unbroken_steps_ = std::min<uint64_t>(unbroken_steps_, steps_.size());
}

void ImuMonitor::JudgeAfresh() {
  steps_.clear();
  unbroken_steps_ = 0;
  gyroscope_fault_ = ImuFault::kNone;
}

// Correlates vision's velocity with the integrated force. Taking a straight line in time out of
// both takes out the first velocity, gravity and a bias, and a correlation needs no scale.
void ImuMonitor::JudgeSign() {
  Matrix2 times = Matrix2::Zero();
  Eigen::Matrix<double, 6, 2> by_times = Eigen::Matrix<double, 6, 2>::Zero();
  Matrix6 products = Matrix6::Zero();
  Vector3 sped = Vector3::Zero();
  double seconds = 0;
  double rates2 = 0;
  for (auto step = steps_.end() - static_cast<ptrdiff_t>(unbroken_steps_); step != steps_.end();
       ++step) {
    const Vector2 line(1, seconds + step->seconds / 2);
    Vector6 velocities;
    velocities << step->velocity, sped + step->seconds / 2 * step->force;
    times += step->seconds * line * line.transpose();
    by_times += step->seconds * velocities * line.transpose();
    products += step->seconds * velocities * velocities.transpose();
    rates2 += step->seconds * step->seen_rate.squaredNorm();
    sped += step->seconds * step->force;
    seconds += step->seconds;
  }
  if (seconds < kMinSignEvidenceS || unbroken_steps_ < 6) return;
  products -= by_times * times.inverse() * by_times.transpose();
  const double felt2 = products.bottomRightCorner<3, 3>().trace();
  // In a turn about a point between them, camera and IMU do move in opposite ways.
  if (!(felt2 > kTellingSpeed * kTellingSpeed * seconds + lever_m_ * lever_m_ * rates2)) return;
  const double correlation = products.topRightCorner<3, 3>().trace() /
                             std::sqrt(felt2 * products.topLeftCorner<3, 3>().trace() + 1e-30);
  if (correlation < -0.85 || correlation > 0.5) is_negated_ = correlation < 0;
}

ImuFault ImuMonitor::JudgeGyroscope(const Step& mean) {
  // Mean squares. Variation about the mean is free of the bias.
  double gyroscope = 0;
  double seen = 0;
  double variation = 0;
  double mismatch = 0;
  // Of the changes from step to step.
  double felt_shake = 0;
  double seen_shake = 0;
  Matrix3 correlation = Matrix3::Zero();
  const Step* last = &steps_.front();
  for (const Step& step : steps_) {
    const double share = step.seconds / mean.seconds;
    const Vector3 felt = step.gyroscope_rate - mean.gyroscope_rate;
    const Vector3 watched = step.seen_rate - mean.seen_rate;
    gyroscope += share * step.gyroscope_rate.squaredNorm();
    seen += share * step.seen_rate.squaredNorm();
    variation += share * watched.squaredNorm();
    mismatch += share * (felt - watched).squaredNorm();
    correlation += share * watched * felt.transpose();
    felt_shake += share * (step.gyroscope_rate - last->gyroscope_rate).squaredNorm();
    seen_shake += share * (step.seen_rate - last->seen_rate).squaredNorm();
    last = &step;
  }
  if (variation > 4 * kRateNoise * kRateNoise && mismatch < 0.25 * variation)
    gyroscope_is_proven_ = true;
  if (gyroscope > 1 && gyroscope > 20 * 20 * seen) return ImuFault::kRatesInDegrees;
  const bool biased = (mean.gyroscope_rate - mean.seen_rate).norm() > kMaxGyroscopeBias;
  if (!biased && mismatch < kRateNoise * kRateNoise + 0.02 * variation) return ImuFault::kNone;
  // No wrong axis or clock makes the images calmer than the gyroscope.
  if (seen_shake < 0.25 * felt_shake && mismatch > 4 * kRateNoise * kRateNoise &&
      correlation.trace() > 0.5 * variation && mismatch > 0.5 * variation)
    return ImuFault::kStabilized;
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
  if (is_negated_) return ImuFault::kAccelerationNegated;
  return mean.force.norm() > 2 * kGravityMagnitude ? ImuFault::kDisagrees : ImuFault::kNone;
}

std::optional<Vector3> ImuMonitor::gravity() const {
  if (seconds_ < 1 || accelerometer_fault_ != ImuFault::kNone ||
      gyroscope_fault_ == ImuFault::kExtrinsicRotation)
    return std::nullopt;
  return -kGravityMagnitude * slow_force_[1].normalized();
}

// An acceleration that is still under way parts the two filters.
double ImuMonitor::gravity_sigma() const {
  return std::hypot(kMeanForceSigma, (slow_force_[0] - slow_force_[1]).norm() / kGravityMagnitude);
}

}  // namespace reckon
