// The robot's base, with a camera that is mounted a metre from it and turned.
#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

// As for the camera's own motion: a mean of 3 is right.
constexpr double kLeastBaseNees = 0.3;
constexpr double kMostBaseNees = 9;

Rigid BaseFromCamera() {
  return {ExpRotation({0, 0.05, 0.5}) * LevelMount({0, 0, 0}).rotation, {0.7, 0.3, 0.65}};
}

Rigid TrueBase(const SimulatedRig& simulated, int64_t timestamp_ns) {
  return simulated.Pose(timestamp_ns) * BaseFromCamera().Inverse();
}

// The mean normalised errors of a covariance's two halves.
class HalvesNees {
 public:
  void Add(const Vector3& linear, const Vector3& angular, const Matrix6& covariance) {
    const auto of = [](const Vector3& error, Matrix3 block) {
      return InvertPositiveDefinite(block) ? error.dot(block * error) : HUGE_VAL;
    };
    sums_ += Vector2(of(linear, covariance.topLeftCorner<3, 3>()),
                     of(angular, covariance.bottomRightCorner<3, 3>()));
    ++count_;
  }

  Vector2 means() const { return sums_ / count_; }

 private:
  Vector2 sums_ = Vector2::Zero();
  int count_ = 0;
};

SimulatedRig RobotInAStreet(PipelineKind kind, const Route& route) {
  Rig rig = IdealStereoRig(SmallStreetCamera(), 0.54);
  if (kind == PipelineKind::kVehicle) {
    rig.cameras.pop_back();
    rig.camera_height_m = 1.65;
  }
  if (kind == PipelineKind::kMulticam) {
    rig.cameras.push_back(rig.cameras[0]);
    rig.extra_from_cam1 = {IdealRingRig(rig.cameras[0], 2, 1).cam2_from_cam1};
  }
  rig.base_from_camera = BaseFromCamera();
  return {rig, MakeStreet(route.path, route.duration_s()), route.path};
}

void ExpectCoveredErrors(PipelineKind kind) {
  const Route route = EvenRoute(TownDrive(7), 70, 10);
  const SimulatedRig simulated = RobotInAStreet(kind, route);
  // The covariances allow for a calibration that is a little off, as any real one is.
  Rig calibrated = simulated.rig();
  calibrated.cam2_from_cam1.translation *= 1.004;
  calibrated.cam2_from_cam1.rotation =
      ExpRotation(Vector3::Constant(0.15) / SmallStreetCamera().focal_length());
  std::vector<Estimate> estimates =
      TrackAll(*MakePipeline(kind, calibrated), simulated, route.timestamps_ns);
  std::erase_if(estimates, [](const Estimate& estimate) { return !estimate.base; });
  ASSERT_GT(estimates.size(), 60);
  EXPECT_FALSE(estimates[0].base.value().twist);
  const Rigid odom_from_world = TrueBase(simulated, estimates[0].timestamp_ns).Inverse();
  HalvesNees poses;
  HalvesNees twists;
  for (const Estimate& estimate : std::span(estimates).subspan(10)) {
    const auto& [pose, covariance, twist] = estimate.base.value();
    const Rigid truth = odom_from_world * TrueBase(simulated, estimate.timestamp_ns);
    poses.Add(truth.translation - pose.translation,
              LogRotation(truth.rotation * pose.rotation.transpose()), covariance);
    Vector6 mean_twist = Vector6::Zero();
    for (int64_t ms = 0; ms < 100; ms += 10) {
      const int64_t at_ns = estimate.timestamp_ns - ms * kMillisecond;
      mean_twist +=
          TrueBase(simulated, at_ns).Minus(TrueBase(simulated, at_ns - 10 * kMillisecond)) / 0.1;
    }
    twists.Add(mean_twist.tail<3>() - twist.value().linear_velocity,
               mean_twist.head<3>() - twist.value().angular_velocity, twist.value().covariance);
  }
  EXPECT_GT(twists.means().minCoeff(), kLeastBaseNees);
  EXPECT_LT(twists.means().maxCoeff(), kMostBaseNees);
  EXPECT_GT(poses.means().minCoeff(), kLeastBaseNees);
  EXPECT_LT(poses.means().maxCoeff(), kMostBaseNees);
}

TEST_ON_SEEDS(Base, CovariancesCoverTheErrorsWithStereo) {
  ExpectCoveredErrors(PipelineKind::kStereo);
}
TEST_ON_SEEDS(Base, CovariancesCoverTheErrorsWithVehicle) {
  ExpectCoveredErrors(PipelineKind::kVehicle);
}

TEST_ON_SEEDS(Base, CovariancesCoverTheErrorsWithMulticam) {
  ExpectCoveredErrors(PipelineKind::kMulticam);
}

TEST_ON_SEEDS(Base, IsLevelledByGravityWithinItsSigma) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.4), 120, 20);
  Rig rig = IdealStereoRig(IdealCamera(320, 240, 240), 0.11);
  rig.imu.emplace();
  // The base is askew at the start.
  rig.base_from_camera = Rigid{ExpRotation({0.15, -0.1, 0})} * BaseFromCamera();
  const SimulatedRig simulated(rig, MakeRoom(route.path, route.duration_s()), route.path);
  const auto pipeline = MakePipeline(PipelineKind::kStereo, rig);
  // Most of the tilt's uncertainty is the accelerometer's bias.
  const auto feed = FeedImu(*pipeline, simulated, [](ImuSample& sample) {
    sample.acceleration += Vector3(0.2, -0.2, 0.2);
  });
  const std::vector<Estimate> estimates = TrackAll(*pipeline, simulated, route.timestamps_ns, feed);
  double nees = 0;
  double tilt = 0;
  for (const Estimate& estimate : std::span(estimates).last(90)) {
    const BaseState& base = estimate.base.value();
    const Rigid world_from_base =
        simulated.Pose(estimate.timestamp_ns) * rig.base_from_camera->Inverse();
    const Vector3 up =
        base.odom_from_base.rotation * world_from_base.rotation.transpose() * -Vector3::UnitY();
    tilt = up.head<2>().norm();
    nees += 2 * tilt * tilt / base.pose_covariance.diagonal().segment<2>(3).sum() / 90;
    EXPECT_LT(tilt, 4 * estimate.inertial.gravity_sigma.value());
  }
  EXPECT_LT(tilt, 0.5 * kDegree);
  EXPECT_GT(nees, 0.2);
  EXPECT_LT(nees, 6);
}

TEST(Base, MakesNoJumpAtANewEpochAndGoesOnAfterARestore) {
  const Route route = EvenRoute(TownDrive(7), 40, 10);
  const SimulatedRig simulated = RobotInAStreet(PipelineKind::kStereo, route);
  const auto pipeline = MakePipeline(PipelineKind::kStereo, simulated.rig());
  const auto at = route.timestamps_ns.begin();
  const BaseState before = TrackAll(*pipeline, simulated, {at, at + 20}).back().base.value();
  pipeline->Reset();
  const auto restored = MakePipeline(PipelineKind::kStereo, simulated.rig());
  ASSERT_EQ(restored->Restore(pipeline->Save()), absl::OkStatus());
  const std::vector<Estimate> after = TrackAll(*pipeline, simulated, {at + 30, at + 35});
  const BaseState& first = after[0].base.value();
  EXPECT_EQ(first.odom_from_base.translation, before.odom_from_base.translation);
  EXPECT_FALSE(first.twist);
  const double missed_m =
      (TrueBase(simulated, at[30]).translation - TrueBase(simulated, at[19]).translation).norm();
  EXPECT_GT(2 * std::sqrt(first.pose_covariance(0, 0)), missed_m);
  TrackAll(*restored, simulated, {at + 30, at + 35});
  EXPECT_TRUE(restored->Save() == pipeline->Save());
}

TEST(Base, IsAbsentWithoutMetresAndRefusedIfMalformed) {
  const Route route = EvenRoute(TownDrive(7), 3, 10);
  Rig rig{{SmallStreetCamera()}};
  rig.base_from_camera = BaseFromCamera();
  const SimulatedRig simulated(rig, MakeStreet(route.path, route.duration_s()), route.path);
  EXPECT_FALSE(TrackRoute(PipelineKind::kMono, simulated, route).back().base);
  rig.base_from_camera->translation.x() = NAN;
  EXPECT_EQ(FieldOf(CreatePipeline({PipelineKind::kMono, rig}).status()),
            "rig.base_from_camera.translation");
}

}  // namespace
}  // namespace reckon::testing
