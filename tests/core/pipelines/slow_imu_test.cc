// An IMU that reads only as often as the camera does, as in KITTI's synchronised drives.
#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

class SlowImu : public ::testing::TestWithParam<PipelineKind> {};

TEST_P(SlowImu, GivesMetresAndCarriesABlindCar) {
  const Route route = EvenRoute(DrivePath(
                                    14, [](double time) { return 8 + 2 * std::sin(time); },
                                    [](double time) { return 0.15 * std::sin(0.6 * time); }),
                                140, 10);
  const SimulatedRig simulated(
      {.cameras = {SmallStreetCamera()}, .imu = ImuCalibration(), .camera_height_m = 1.65},
      MakeStreet(route.path, route.duration_s()), route.path);
  const auto pipeline = MakePipeline(GetParam(), simulated.rig());
  const std::vector<Estimate> estimates =
      TrackAll(*pipeline, simulated, route.timestamps_ns, [&](Frame& frame) {
        const std::vector<ImuSample> samples =
            simulated.Imu(frame.timestamp_ns - 10 * kMillisecond, frame.timestamp_ns);
        ASSERT_TRUE(pipeline->AddImu({&samples.back(), 1}, false).ok());
        if (frame.timestamp_ns >= 10 * kSecond && frame.timestamp_ns < 11'500 * kMillisecond)
          BlackOut(frame);
      });
  EXPECT_FALSE(HasWarning(estimates, WarningCode::kImuGap));
  EXPECT_TRUE(estimates[99].metric_scale && estimates[99].inertial.velocity);
  // Without an IMU, the pose is lost after a second at most.
  EXPECT_EQ(estimates[114].state, TrackingState::kCoasting);
  EXPECT_EQ(estimates.back().state, TrackingState::kTracking);
  EXPECT_EQ(estimates.back().epoch, 0);
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
  const double travelled = (simulated.Pose(route.timestamps_ns[139]).translation -
                            simulated.Pose(route.timestamps_ns[99]).translation)
                               .norm();
  EXPECT_NEAR(
      (estimates[139].world_from_camera.translation - estimates[99].world_from_camera.translation)
              .norm() /
          travelled,
      1, 0.05);
}

INSTANTIATE_TEST_SUITE_P(, SlowImu,
                         ::testing::Values(PipelineKind::kMonoInertial, PipelineKind::kVehicle,
                                           PipelineKind::kFlow),
                         [](const auto& test) { return PipelineName(test.param); });

}  // namespace
}  // namespace reckon::testing
