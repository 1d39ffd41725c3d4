#include "reckon/core/inertial/acceleration_check.h"

#include <gtest/gtest.h>

namespace reckon::testing {
namespace {

const Rigid kMount{ExpRotation({0.3, -1.2, 0.5}), {0.05, -0.03, 0.02}};

Rigid WavedImuAt(double t) {
  return {ExpRotation({0.3 * std::sin(2 * t), 0.4 * std::sin(2.9 * t), 0.2 * std::cos(1.7 * t)}),
          {0.2 * std::sin(3 * t), 0.1 * std::cos(4 * t), 0.15 * std::sin(2.3 * t)}};
}

// Six seconds of a waved camera, whose map has `unit` to a metre.
AccelerationCheck AfterWaving(const Rigid& stated_mount, const Matrix3& axes, double unit) {
  constexpr double kSampleS = 0.005;
  const auto camera_at = [unit](int sample) {
    Rigid pose = WavedImuAt(sample * kSampleS) * kMount.Inverse();
    pose.translation *= unit;
    return pose;
  };
  AccelerationCheck check({.camera_from_imu = stated_mount});
  for (int first = 0; first < 1200; first += 10) {
    std::vector<ImuInterval> intervals;
    for (int sample = first; sample < first + 10; ++sample) {
      const double t = (sample + 0.5) * kSampleS;
      const Vector3 acceleration =
          (WavedImuAt(t + 1e-3).translation - 2 * WavedImuAt(t).translation +
           WavedImuAt(t - 1e-3).translation) /
          1e-6;
      const Vector3 force =
          WavedImuAt(t).rotation.transpose() * (acceleration - Vector3(0, 9.81, 0));
      intervals.push_back({kSampleS, Vector3::Zero(), axes * force + Vector3(0.05, -0.1, 0.08)});
    }
    check.Add(intervals, camera_at(first), camera_at(first + 10));
  }
  return check;
}

TEST(AccelerationCheck, FindsNothingInASoundImu) {
  const AccelerationCheck check = AfterWaving(kMount, Matrix3::Identity(), 1);
  EXPECT_EQ(check.fault(), AccelerationCheck::Fault::kNone);
  EXPECT_FALSE(check.wrong_unit());
}

TEST(AccelerationCheck, MeasuresAWrongUnit) {
  for (const double unit : {0.2, 0.6, 4.0})
    EXPECT_NEAR(AfterWaving(kMount, Matrix3::Identity(), unit).wrong_unit().value() / unit, 1,
                0.05);
}

TEST(AccelerationCheck, NamesExchangedAndNegatedAxes) {
  for (const Matrix3& axes :
       {ExpRotation({0, 0, 90 * kDegree}), Matrix3(Vector3(-1, 1, 1).asDiagonal())})
    EXPECT_EQ(AfterWaving(kMount, axes, 1).fault(), AccelerationCheck::Fault::kOtherAxes);
}

TEST(AccelerationCheck, NamesALeverArmInCentimetresOrMillimetres) {
  for (const double factor : {100, 1000}) {
    EXPECT_EQ(
        AfterWaving({kMount.rotation, factor * kMount.translation}, Matrix3::Identity(), 1).fault(),
        AccelerationCheck::Fault::kLeverArm);
  }
}

}  // namespace
}  // namespace reckon::testing
