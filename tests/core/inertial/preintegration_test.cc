#include "reckon/core/inertial/preintegration.h"

#include <gtest/gtest.h>

#include "reckon/core/base/small_matrix.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

using Vector9 = Eigen::Matrix<double, 9, 1>;

// From 0.202 s to 0.703 s.
std::vector<ImuInterval> Readings(int64_t spacing_ns) {
  ImuBuffer buffer(0, 60);
  for (int64_t at = 0; at <= kSecond; at += spacing_ns)
    buffer.Add(std::array{ExactImu(HandHeldPath(1, 1), {0, 9.81, 0}, at)});
  return buffer.Between(202 * kMillisecond, 703 * kMillisecond);
}

Preintegration Integrated(std::span<const ImuInterval> intervals,
                          const ImuCalibration& noise = {}) {
  Preintegration readings;
  readings.Add(intervals, noise);
  return readings;
}

// In variances of the first.
double SquaredError(Preintegration readings, const Preintegration& exact) {
  Vector9 error;
  error << LogRotation(exact.rotation.transpose() * readings.rotation),
      readings.position - exact.position, readings.velocity - exact.velocity;
  EXPECT_TRUE(InvertPositiveDefinite(readings.covariance));
  return error.dot(readings.covariance * error);
}

TEST(Preintegration, CovarianceMatchesTheSpreadOfNoisyRuns) {
  const ImuCalibration noise{.gyroscope_noise_density = 2e-3, .accelerometer_noise_density = 1e-2};
  const std::vector<ImuInterval> exact = Readings(5 * kMillisecond);
  Random random;
  double normalized_error = 0;
  for (int run = 0; run < 200; ++run) {
    std::vector<ImuInterval> noisy = exact;
    for (ImuInterval& interval : noisy) {
      interval.angular_velocity +=
          RandomVector(random, noise.gyroscope_noise_density / std::sqrt(interval.seconds));
      interval.acceleration +=
          RandomVector(random, noise.accelerometer_noise_density / std::sqrt(interval.seconds));
    }
    normalized_error += SquaredError(Integrated(noisy, noise), Integrated(exact)) / 200;
  }
  EXPECT_NEAR(normalized_error, 9, 1);
}

TEST(Preintegration, TakesTenSamplesASecondWithTheNoiseThatImplies) {
  const Preintegration slow = Integrated(Readings(100 * kMillisecond));
  const Preintegration fast = Integrated(Readings(5 * kMillisecond));
  ASSERT_NEAR(slow.seconds, 0.501, 1e-9);
  EXPECT_GT(slow.covariance.trace(), 20 * fast.covariance.trace());
  EXPECT_LT(SquaredError(slow, fast), 9);
  EXPECT_TRUE(Readings(200 * kMillisecond).empty());
}

}  // namespace
}  // namespace reckon::testing
