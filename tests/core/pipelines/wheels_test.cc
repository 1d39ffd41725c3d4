// Wheel odometry, with each kind of pipeline and each kind of fault.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

using ::testing::HasSubstr;

Rig WheeledRig(PipelineKind kind) {
  Rig rig = IdealStereoRig(SmallStreetCamera(), 0.54);
  if (kind == PipelineKind::kMulticam) rig = IdealRingRig(IdealCamera(320, 240, 228), 2, 0.1);
  if (kind != PipelineKind::kStereo && kind != PipelineKind::kMulticam) rig.cameras.pop_back();
  if (kind == PipelineKind::kVehicle) rig.camera_height_m = 1.65;
  if (kind == PipelineKind::kMonoInertial) rig.imu.emplace();
  rig.base_from_camera = LevelMount({1, 0.3, 1.65});
  rig.wheels.emplace();
  return rig;
}

bool Within(int64_t timestamp_ns, double from_s, double to_s) {
  return static_cast<double>(timestamp_ns) >= 1e9 * from_s &&
         static_cast<double>(timestamp_ns) < 1e9 * to_s;
}

struct WheeledDrive {
  PipelineKind kind = PipelineKind::kMono;
  Route route = EvenRoute(TownDrive(7), 70, 10);
  Rig rig = WheeledRig(kind);
  std::function<void(WheelSample&)> edit_sample;
  std::function<void(Frame&)> edit_frame;
  std::function<void(Scene&)> edit_scene;
};

struct WheeledRun {
  explicit WheeledRun(const WheeledDrive& drive)
      : simulated(drive.rig, SceneOf(drive), drive.route.path) {
    const auto pipeline = MakePipeline(drive.kind, drive.rig);
    const auto wheels = FeedWheels(*pipeline, simulated, drive.edit_sample);
    // The route starts at speed, which no IMU could read.
    const auto imu = FeedImu(*pipeline, simulated, [](ImuSample& sample) {
      if (sample.timestamp_ns < 25 * kMillisecond)
        sample.acceleration = {0, -SimulatedRig::kGravity, 0};
    });
    estimates = TrackAll(*pipeline, simulated, drive.route.timestamps_ns, [&](Frame& frame) {
      wheels(frame);
      if (drive.rig.imu) imu(frame);
      if (drive.edit_frame) drive.edit_frame(frame);
    });
    EXPECT_EQ(CountFalse(estimates, simulated), 0);
  }

  static Scene SceneOf(const WheeledDrive& drive) {
    Scene scene = MakeStreet(drive.route.path, drive.route.duration_s());
    if (drive.edit_scene) drive.edit_scene(scene);
    return scene;
  }

  double Ratio(int first, int last) const { return LengthRatio(estimates, simulated, first, last); }

  SimulatedRig simulated;
  std::vector<Estimate> estimates;
};

TEST_ON_SEEDS(Wheels, GiveMetresToEveryPipeline) {
  for (const PipelineKind kind :
       {PipelineKind::kMono, PipelineKind::kMonoInertial, PipelineKind::kRgbd, PipelineKind::kFlow,
        PipelineKind::kMulticam}) {
    SCOPED_TRACE(PipelineName(kind));
    const WheeledRun run({.kind = kind, .route = EvenRoute(TownDrive(4), 40, 10)});
    const auto first = std::ranges::find(run.estimates, true, &Estimate::metric_scale);
    ASSERT_LT(first - run.estimates.begin(), 12);
    EXPECT_TRUE(first->length_factor && run.estimates.back().base);
    EXPECT_NEAR(run.Ratio(12, 39), 1, 0.015);
    EXPECT_FALSE(HasWarning({run.estimates.back()}, WarningCode::kScaleNotMeasured));
    EXPECT_FALSE(HasWarning(run.estimates, WarningCode::kWheelSlip));
  }
}

TEST_ON_SEEDS(Wheels, CarryABlackoutThroughATurnInOneEpoch) {
  for (const PipelineKind kind :
       {PipelineKind::kMono, PipelineKind::kStereo, PipelineKind::kVehicle}) {
    SCOPED_TRACE(PipelineName(kind));
    const WheeledRun run(
        {.kind = kind, .route = EvenRoute(TownDrive(8), 80, 10), .edit_frame = [](Frame& frame) {
           if (Within(frame.timestamp_ns, 3, 6)) BlackOut(frame);
         }});
    EXPECT_EQ(run.estimates.back().epoch, 0);
    EXPECT_EQ(run.estimates[59].state, TrackingState::kCoasting);
    EXPECT_GE(CountMeasured(run.estimates), 48);
    const Rigid truth =
        run.simulated.Pose(2 * kSecond).Inverse() * run.simulated.Pose(7900 * kMillisecond);
    const Rigid seen =
        run.estimates[20].world_from_camera.Inverse() * run.estimates[79].world_from_camera;
    EXPECT_LT(Distance(seen, truth), 0.02 * truth.translation.norm());
    EXPECT_NEAR(run.Ratio(62, 79), 1, 0.03);
  }
}

TEST(Wheels, WithoutAYawRateDoNotClaimToKnowTheWayThroughABlackout) {
  const WheeledRun run({.edit_sample = [](WheelSample& sample) { sample.yaw_rate.reset(); },
                        .edit_frame =
                            [](Frame& frame) {
                              if (Within(frame.timestamp_ns, 3, 6)) BlackOut(frame);
                            }});
  EXPECT_EQ(run.estimates[50].state, TrackingState::kLost);
  EXPECT_FALSE(run.estimates[50].base);
}

TEST_ON_SEEDS(Wheels, ThatSpinOrLockAreLeftOut) {
  for (const double factor : {2.0, 0.0}) {
    const WheeledRun run({.edit_sample = [factor](WheelSample& sample) {
      if (Within(sample.timestamp_ns, 3, 4.5))
        sample = {sample.timestamp_ns, factor * sample.speed, {}, sample.yaw_rate};
    }});
    EXPECT_TRUE(HasWarning({run.estimates[40]}, WarningCode::kWheelSlip));
    EXPECT_FALSE(HasWarning({run.estimates[55]}, WarningCode::kWheelSlip));
    EXPECT_EQ(CountMeasured(run.estimates), 70);
    EXPECT_NEAR(run.Ratio(25, 55), 1, 0.02);
  }
}

TEST_ON_SEEDS(Wheels, HoldThePoseAtRestWhileALorryFillsTheView) {
  const auto speed = [](double time) {
    return std::min(6.0, 4 * std::max(0.0, std::abs(time - 4.5) - 2));
  };
  const Route route = EvenRoute(DrivePath(9, speed, [](double) { return 0; }), 90, 10);
  const WheeledRun run(
      {.route = route, .edit_scene = [&route](Scene& scene) {
         const Vector3 stop = route.path(4.5).translation;
         scene.AddMovingBox(
             [stop](double time) {
               return Rigid{Matrix3::Identity(), stop + Vector3(10 * (time - 4.5), -0.5, 4)};
             },
             {18, 4.2, 2.4});
       }});
  double farthest = 0;
  for (const Estimate& estimate : std::span(run.estimates).subspan(28, 36))
    farthest = std::max(farthest,
                        Distance(estimate.world_from_camera, run.estimates[27].world_from_camera));
  EXPECT_LT(farthest, 0.02);
  EXPECT_EQ(run.estimates.back().epoch, 0);
  EXPECT_NEAR(run.Ratio(10, 89), 1, 0.03);
}

TEST(Wheels, ThatAreDeadDoNotHoldAMovingRigForLong) {
  const auto speed = [](double time) { return std::clamp(2 * (time - 0.5), 0.0, 5.0); };
  const WheeledRun run(
      {.kind = PipelineKind::kStereo,
       .route = EvenRoute(DrivePath(9, speed, [](double) { return 0; }), 90, 10),
       .edit_sample = [](WheelSample& sample) { sample = {sample.timestamp_ns}; }});
  EXPECT_THAT(FirstWarning(run.estimates, WarningCode::kWheelSlip), HasSubstr("wheels stand"));
  EXPECT_EQ(CountMeasured({run.estimates.begin() + 70, run.estimates.end()}), 20);
  EXPECT_NEAR(run.Ratio(70, 89), 1, 0.02);
}

TEST_ON_SEEDS(Wheels, AreCalibratedByStereoAndDoNotBendIt) {
  const WheeledRun run({.kind = PipelineKind::kStereo,
                        .edit_sample = [](WheelSample& sample) { sample.speed *= 1.08; }});
  EXPECT_NEAR(run.estimates.back().wheel_scale.value(), 1 / 1.08, 0.012);
  EXPECT_NEAR(run.Ratio(0, 69), 1, 0.01);
}

TEST(Wheels, HaveAWrongUnitOrSignNamed) {
  using Edit = void (*)(WheelSample&);
  constexpr WarningCode kUnit = WarningCode::kWheelUnit;
  constexpr WarningCode kSign = WarningCode::kWheelSign;
  const std::vector<std::tuple<PipelineKind, Edit, WarningCode, const char*>> faults = {
      {PipelineKind::kStereo, [](WheelSample& sample) { sample.speed *= 3.6; }, kUnit, "km/h"},
      {PipelineKind::kStereo, [](WheelSample& sample) { sample.speed *= -1; }, kSign, "backwards"},
      {PipelineKind::kMono, [](WheelSample& sample) { sample.speed *= -1; }, kSign, "backwards"},
      {PipelineKind::kMono,
       [](WheelSample& sample) { sample.yaw_rate = sample.yaw_rate.value() / kDegree; }, kUnit,
       "degrees"},
      {PipelineKind::kMono, [](WheelSample& sample) { sample.yaw_rate = -sample.yaw_rate.value(); },
       kSign, "to the left"}};
  for (const auto& [kind, edit, code, word] : faults) {
    SCOPED_TRACE(word);
    const WheeledRun run(
        {.kind = kind, .route = EvenRoute(TownDrive(5), 50, 10), .edit_sample = edit});
    EXPECT_THAT(FirstWarning({run.estimates.back()}, code), HasSubstr(word));
    const bool has_metres = kind == PipelineKind::kStereo || std::string(word) != "backwards";
    ASSERT_EQ(run.estimates.back().metric_scale, has_metres);
    if (has_metres) {
      EXPECT_NEAR(run.Ratio(20, 49), 1, 0.02);
    }
  }
}

TEST(Wheels, OnAFloorKeepTheBaseLevel) {
  WheeledDrive drive{.kind = PipelineKind::kStereo, .route = EvenRoute(TownDrive(4), 40, 10)};
  drive.rig.wheels = {.planar = true};
  const WheeledRun run(drive);
  const Rigid pose = run.estimates.back().base.value().odom_from_base;
  EXPECT_NEAR(pose.translation.z(), 0, 1e-9);
  EXPECT_NEAR(pose.rotation(2, 2), 1, 1e-12);
  EXPECT_NEAR(run.Ratio(0, 39), 1, 0.01);
}

TEST(Wheels, AreRefusedByFieldAndAGapIsNamed) {
  Rig rig = WheeledRig(PipelineKind::kMono);
  const auto pipeline = MakePipeline(PipelineKind::kMono, rig);
  ASSERT_EQ(pipeline->AddWheels({{{10, 1}}}), absl::OkStatus());
  const std::string before = pipeline->Save();
  EXPECT_EQ(FieldOf(pipeline->AddWheels({{{20, 1}, {30, NAN}}})), "samples[1].speed");
  EXPECT_EQ(FieldOf(pipeline->AddWheels({{{20, 1, 1e4}}})), "samples[0].sideways_speed");
  EXPECT_EQ(FieldOf(pipeline->AddWheels({{{20, 1, {}, INFINITY}}})), "samples[0].yaw_rate");
  EXPECT_EQ(FieldOf(pipeline->AddWheels({{{10, 1}}})), "samples[0].timestamp_ns");
  EXPECT_TRUE(pipeline->Save() == before);
  const Route route = EvenRoute(TownDrive(1), 6, 10);
  const SimulatedRig simulated(rig, MakeStreet(route.path, 1), route.path);
  EXPECT_TRUE(HasWarning({TrackAll(*pipeline, simulated, route.timestamps_ns).back()},
                         WarningCode::kWheelGap));

  rig.wheels = {.speed_sigma = 0};
  EXPECT_EQ(FieldOf(CreatePipeline({PipelineKind::kMono, rig}).status()), "rig.wheels.speed_sigma");
  rig.base_from_camera.reset();
  EXPECT_EQ(FieldOf(CreatePipeline({PipelineKind::kMono, rig}).status()), "rig.base_from_camera");
  rig.wheels.reset();
  EXPECT_EQ(FieldOf(MakePipeline(PipelineKind::kMono, rig)->AddWheels({})), "samples");
}

}  // namespace
}  // namespace reckon::testing
