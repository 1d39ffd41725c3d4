#include "reckon/core/odometry/recent_motion.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

Matrix6 WithSigmas(double turn_deg, double shift) {
  Matrix6 covariance = Matrix6::Zero();
  covariance(0, 0) = std::pow(turn_deg * kDegree, 2);
  covariance(3, 3) = shift * shift;
  return covariance;
}

StampedPose FrameAt10Hz(int number, double speed) {
  return {number * kSecond / 10, {Matrix3::Identity(), {0, 0, 0.1 * speed * number}}};
}

TEST(RecentMotion, WarnsAtTheFrameWhoseTurnIsUncertain) {
  RecentMotion recent;
  for (int i = 0; i < 30; ++i) {
    const auto warning = recent.Add(FrameAt10Hz(i, 1), WithSigmas(i == 12 ? 6 : 0.1, 0), 1);
    ASSERT_EQ(warning.has_value(), i == 12) << i;
    EXPECT_THAT(warning.value_or(Warning{.message = "turn"}).message, ::testing::HasSubstr("turn"));
  }
}

TEST(RecentMotion, WarnsForAsLongAsSmallVariancesAddUp) {
  RecentMotion recent;
  for (int i = 0; i < 40; ++i) {
    const auto warning = recent.Add(FrameAt10Hz(i, 1), WithSigmas(i < 25 ? 0.8 : 0, 0), 1);
    EXPECT_EQ(warning.has_value(), i >= 6 && i < 25) << i;
  }
}

TEST(RecentMotion, HoldsTheShiftAgainstItsLengthAndTheScene) {
  const auto warns = [](double speed, double depth) {
    RecentMotion recent;
    for (int i = 0; i < 20; ++i) recent.Add(FrameAt10Hz(i, speed), WithSigmas(0, 0.1), 1 / depth);
    return recent.Add(FrameAt10Hz(20, speed), WithSigmas(0, 0.1), 1 / depth).has_value();
  };
  EXPECT_TRUE(warns(0.1, 1));
  EXPECT_FALSE(warns(3, 1));
  EXPECT_FALSE(warns(0, 100));
}

}  // namespace
}  // namespace reckon::testing
