#include "reckon/client/recordings/imu/imu_alignment.h"

#include <gtest/gtest.h>

#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

const Matrix3 kCameraFromImu = ExpRotation({1.0, -2.0, 0.4});

// A biased gyroscope whose clock is 1.234 s ahead, on a camera that turns about the axes of
// `extent`.
ImuAlignment AlignmentOfTurns(const Vector3& extent) {
  const auto attitude_at = [&extent](double t) {
    return ExpRotation(
        extent.cwiseProduct(Vector3(std::sin(2 * t), std::sin(0.2 * t * t), std::cos(3.1 * t))));
  };
  const auto turn_of = [&](double from_s, double to_s) {
    return LogRotation(attitude_at(from_s).transpose() * attitude_at(to_s));
  };
  std::vector<v1::ImuSample> samples(2000);
  for (int64_t i = 0; i < std::ssize(samples); ++i) {
    const double t = 0.005 * static_cast<double>(i);
    samples[i].set_timestamp_ns(5'000'000 * i + 1'234'000'000);
    Write(Vector3(kCameraFromImu.transpose() * turn_of(t - 1e-3, t + 1e-3) / 2e-3 +
                  Vector3(0.02, 0, -0.01)),
          *samples[i].mutable_angular_velocity());
  }
  std::vector<CameraTurn> turns(190);
  for (int i = 0; i < std::ssize(turns); ++i)
    turns[i] = {int64_t{50'000'000} * i, int64_t{50'000'000} * (i + 1),
                turn_of(0.05 * i, 0.05 * (i + 1))};
  return AlignImu(turns, samples, 5);
}

TEST(ImuAlignment, FindsTheRotationAndTheClock) {
  const ImuAlignment alignment = AlignmentOfTurns({0.2, 0.3, 0.1});
  EXPECT_LT(LogRotation(alignment.camera_from_imu * kCameraFromImu.transpose()).norm(),
            0.1 * kDegree);
  EXPECT_NEAR(alignment.time_offset_s, 1.234, 0.0011);
  EXPECT_LT(alignment.rotation_sigma, 0.1 * kDegree);
}

TEST(ImuAlignment, SaysThatTurnsAboutOneAxisLeaveItOpen) {
  EXPECT_GT(AlignmentOfTurns({0, 0.3, 0}).rotation_sigma, 10 * kDegree);
}

}  // namespace
}  // namespace reckon::files
