#include <gtest/gtest.h>

#include "reckon/tests/support/constant_depth.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

SimulatedRig HandHeld(const Route& route, bool with_imu = false, const Imaging& imaging = {}) {
  Rig rig{{IdealCamera(400, 300, 320)}};
  if (with_imu) rig.imu = {.camera_from_imu = {ExpRotation({1, 0.5, -0.3})}};
  return {rig, MakeRoom(route.path, route.duration_s()), route.path, imaging};
}

// Metres for each unit of the estimates from `first` up to `last`.
double ScaleOf(const std::vector<Estimate>& estimates, int first, int last,
               const SimulatedRig& simulated) {
  return Score({estimates.begin() + first, estimates.begin() + last}, simulated, true).scale;
}

// The largest position error in percent, after fitting one scale, in one run of the simulation
// that constant_depth.h describes.
double SimulatedErrorPct(const MonoOptions& options, Random& random) {
  constexpr int kFrames = 37;
  const TwoViewSpec spec = WideLensSpec(random);
  std::vector<Vector3> points(200);
  for (Vector3& point : points) point = RandomVisiblePoint(spec.camera, 1, 6, random);
  const auto pipeline = MakePipeline(PipelineKind::kMono, {{spec.camera}}, {.mono = options});
  std::vector<std::array<Vector3, 2>> positions;
  for (int i = 0; i < kFrames; ++i) {
    const Rigid camera_from_world = Interpolate({}, spec.cam2_from_cam1, i / (kFrames - 1.0));
    Frame frame{.timestamp_ns = i * kSecond / 30, .features = {{}}};
    for (size_t id = 0; id < points.size(); ++id) {
      const Vector2 pixel =
          spec.camera.Project(camera_from_world * points[id]).value_or(Vector2(-9, -9)) +
          RandomVector(random, spec.noise_px).head<2>();
      if (spec.camera.Contains(pixel)) frame.features[0].push_back({id, pixel});
    }
    positions.push_back({pipeline->Track(std::move(frame)).value().world_from_camera.translation,
                         camera_from_world.Inverse().translation});
  }
  return 100 * LargestError(positions, true);
}

TEST(Mono, ReproducesThePapersSimulation) {
  for (const auto& [options, median, worst] :
       {std::tuple(MonoOptions(), 1.0, 1.5),
        std::tuple(MonoOptions{.window_keyframes = 0}, 1.0, 6.0)}) {
    Random random;
    std::vector<double> errors(25);
    for (double& error : errors) error = SimulatedErrorPct(options, random);
    EXPECT_LE(Median(errors), median) << options.window_keyframes;
    EXPECT_LE(std::ranges::max(errors), worst) << options.window_keyframes;
  }
}

TEST(Mono, FiveAndOneDegreesBeatSixWhileDepthsAreAssumed) {
  EXPECT_LE(MedianTranslationErrorPct(true, false), 6);
  EXPECT_LE(MedianTranslationErrorPct(true, true), 3);
  EXPECT_GT(MedianTranslationErrorPct(false, false), MedianTranslationErrorPct(true, false));
}

TEST_ON_SEEDS(Mono, ReportsPureRotationAndThenTranslatesWithoutAJump) {
  const Path waving = HandHeldPath(0.6, 0.4);
  const Route route = EvenRoute(
      [=](double time) {
        const double moving = std::max(0.0, time - 5);
        return Rigid{waving(time).rotation, waving(moving * moving / (moving + 0.5)).translation};
      },
      300, 30);
  const SimulatedRig simulated = HandHeld(route);
  const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kMono, simulated, route);
  for (int i = 0; i < 150; ++i) ASSERT_EQ(estimates[i].state, TrackingState::kRotationOnly) << i;
  EXPECT_LT(AngleDeg(estimates[149].world_from_camera.rotation,
                     simulated.Pose(route.timestamps_ns[149]).rotation),
            0.2);
  for (int i = 165; i < 300; ++i) ASSERT_EQ(estimates[i].state, TrackingState::kTracking) << i;
  const files::Evaluation score = Score(estimates, simulated, true);
  EXPECT_LT(score.ate_m, 0.015);
  for (int i = 1; i < 300; ++i) {
    const Vector3 jump = score.fitted[i].translation - score.fitted[i - 1].translation -
                         score.truth[i].translation + score.truth[i - 1].translation;
    EXPECT_LT(jump.norm(), 0.025) << i;
  }
  EXPECT_FALSE(estimates.back().metric_scale);
}

TEST(Mono, KeepsItsScaleDownAStraightRoad) {
  const std::optional<Route> route = KittiRoute("kitti-07", 420);
  if (!route) GTEST_SKIP() << "needs RECKON_DATA";
  const SimulatedRig simulated({{KittiCamera()}}, MakeStreet(route->path, route->duration_s()),
                               route->path);
  const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kMono, simulated, *route);
  EXPECT_NEAR(ScaleOf(estimates, 370, 420, simulated) / ScaleOf(estimates, 0, 50, simulated), 1,
              0.015);
}

TEST(Mono, KeepsItsScaleThroughAMinuteAtRest) {
  const Path waving = HandHeldPath(0.6, 0.3);
  const Route route =
      EvenRoute([=](double time) { return waving(std::min(time, 4.0) + std::max(0.0, time - 64)); },
                68 * 15, 15);
  const SimulatedRig simulated = HandHeld(route);
  const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kMono, simulated, route);
  EXPECT_EQ(CountMeasured(estimates), estimates.size());
  EXPECT_NEAR(
      ScaleOf(estimates, 64 * 15, 68 * 15, simulated) / ScaleOf(estimates, 10, 60, simulated), 1,
      0.05);
}

TEST_ON_SEEDS(Mono, GyroscopeKeepsTrackingThroughSuddenFastTurns) {
  // 300 degrees a second, reversing within a frame.
  const Path waving = HandHeldPath(0.2, 0);
  const Route route = EvenRoute(
      [=](double time) {
        const double phase = std::asin(0.999 * std::sin(8 * std::max(0.0, time - 3))) / 8;
        return Rigid{ExpRotation({0, 300 * kDegree * phase, 0}), waving(time).translation};
      },
      100, 20);
  const SimulatedRig simulated = HandHeld(route, true, {.exposure_s = 0.003});
  const Vector3 bias(0.02, -0.03, 0.05);
  const auto pipeline = MakePipeline(PipelineKind::kMono, simulated.rig());
  const std::vector<Estimate> estimates = TrackAll(
      *pipeline, simulated, route.timestamps_ns,
      FeedImu(*pipeline, simulated, [&](ImuSample& sample) { sample.angular_velocity += bias; }));
  EXPECT_EQ(CountMeasured(estimates), 100);
  EXPECT_LT(Score(estimates, simulated, true).per_second.value().rotation_deg, 0.5);
  EXPECT_LT(AngleDeg(estimates.back().inertial.gravity.value(), Vector3::UnitY()), 3);
  EXPECT_LT((estimates.back().inertial.gyroscope_bias.value() - bias).norm(), 0.005);
}

TEST(Mono, GoesOnWhenTheGyroscopeStopsAndFindsItsMapAfterDarkness) {
  const Route route = EvenRoute(HandHeldPath(0.5, 0.3), 120, 20);
  const SimulatedRig simulated = HandHeld(route, true);
  const auto pipeline = MakePipeline(PipelineKind::kMono, simulated.rig());
  const auto feed = FeedImu(*pipeline, simulated);
  const std::vector<Estimate> estimates =
      TrackAll(*pipeline, simulated, route.timestamps_ns, [&](Frame& frame) {
        if (frame.timestamp_ns < kSecond) feed(frame);
        if (frame.timestamp_ns / kSecond == 3) BlackOut(frame);
      });
  EXPECT_EQ(CountMeasured({estimates.begin(), estimates.begin() + 60}), 60);
  EXPECT_EQ(estimates[60].state, TrackingState::kCoasting);
  EXPECT_EQ(estimates[79].state, TrackingState::kLost);
  EXPECT_EQ(CountMeasured({estimates.begin() + 82, estimates.end()}), 38);
  EXPECT_EQ(estimates.back().epoch, 0);
}

}  // namespace
}  // namespace reckon::testing
