// All of EuRoC's V1_02, with its real IMU and rendered, blurred images.
#include <gtest/gtest.h>

#include "reckon/client/recordings/imu/imu_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

class LongFlight : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!folder_) GTEST_SKIP() << "needs RECKON_DATA";
  }

  void Prepare(size_t cameras) {
    files::Trajectory truth =
        files::ReadTrajectory(*folder_ / "state_groundtruth_estimate0/data.csv").value().poses;
    start_ns_ = truth[0].timestamp_ns;
    Rig rig = IdealStereoRig(CameraOfEachModel()[1], 0.11);
    if (cameras == 1) rig.cameras.pop_back();
    const Rigid camera_from_imu{ExpRotation({0, 0, -90 * kDegree}), {0.065, -0.02, -0.008}};
    rig.imu = {camera_from_imu, 1.7e-4, 1.9e-5, 2e-3, 3e-3, start_ns_};
    for (StampedPose& pose : truth)
      pose = {pose.timestamp_ns - start_ns_, pose.world_from_camera * camera_from_imu.Inverse()};
    route_ = EvenRoute(PathThrough(truth),
                       static_cast<int>(truth.back().timestamp_ns * 20 / kSecond), 20);
    simulated_.emplace(rig, MakeRoom(route_.path, route_.duration_s()), route_.path,
                       Imaging{.exposure_s = 0.03});
  }

  std::vector<Estimate> Fly(PipelineKind kind, const std::function<void(const Frame&)>& watch) {
    files::Notices notices;
    const std::vector<v1::ImuSample> samples =
        files::ReadImuFiles({*folder_ / "imu0/data.csv"}, notices).value();
    const auto pipeline = MakePipeline(kind, simulated_->rig());
    auto next = samples.begin();
    return TrackAll(*pipeline, *simulated_, route_.timestamps_ns, [&](Frame& frame) {
      for (; next != samples.end() &&
             next->timestamp_ns() - start_ns_ < frame.timestamp_ns + 5 * kMillisecond;
           ++next) {
        const ImuSample sample{next->timestamp_ns(), ReadVector(next->angular_velocity()),
                               ReadVector(next->acceleration())};
        ASSERT_TRUE(pipeline->AddImu({&sample, 1}, false).ok());
      }
      watch(frame);
    });
  }

  const std::optional<std::filesystem::path> folder_ = DataFolder("motion/euroc-v102/mav0");
  int64_t start_ns_ = 0;
  Route route_;
  std::optional<SimulatedRig> simulated_;
};

TEST_F(LongFlight, StereoWithItsImuBeatsVision) {
  Prepare(2);
  Rig rig = simulated_->rig();
  rig.imu.reset();
  const auto visual = MakePipeline(PipelineKind::kStereo, rig);
  std::vector<Estimate> without;
  const std::vector<Estimate> with = Fly(PipelineKind::kStereo, [&](const Frame& frame) {
    without.push_back(visual->Track(frame).value());
  });
  std::cout << "ATE " << Score(with, *simulated_).ate_m << " m with the IMU ("
            << CountMeasured(with) << " frames measured), " << Score(without, *simulated_).ate_m
            << " m without (" << CountMeasured(without) << ")\n";
  EXPECT_LE(Score(with, *simulated_).ate_m, 0.05);
  EXPECT_LT(Score(with, *simulated_).ate_m, Score(without, *simulated_).ate_m);
}

TEST_F(LongFlight, MonoInertialIsInMetres) {
  Prepare(1);
  const std::vector<Estimate> all = Fly(PipelineKind::kMonoInertial, [](const Frame&) {});
  const std::vector<Estimate> metric(std::ranges::find_if(all, &Estimate::metric_scale), all.end());
  ASSERT_GT(metric.size(), 0.9 * all.size());
  std::cout << "ATE " << Score(metric, *simulated_).ate_m << " m and scale "
            << Score(metric, *simulated_, true).scale << " over " << metric.size() << " of "
            << all.size() << " frames (" << CountMeasured(metric) << " measured)\n";
  EXPECT_LE(Score(metric, *simulated_).ate_m, 0.06);
  EXPECT_EQ(all.back().epoch, 0);
  EXPECT_EQ(CountFalse(all, *simulated_), 0);
}

}  // namespace
}  // namespace reckon::testing
