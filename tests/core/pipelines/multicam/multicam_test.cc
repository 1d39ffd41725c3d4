// Rigs of cameras that look all round.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/overlap.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr PipelineKind kMulticam = PipelineKind::kMulticam;

// Each sees 70 degrees across, so no two overlap.
Rig FourAround(double radius) { return IdealRingRig(IdealCamera(320, 240, 228), 4, radius); }

int FirstMetric(const std::vector<Estimate>& estimates) {
  return static_cast<int>(std::ranges::find(estimates, true, &Estimate::metric_scale) -
                          estimates.begin());
}

// The position's error at the end, over the way, with the lengths of the whole fitted.
double EndDrift(const std::vector<Estimate>& estimates, const SimulatedRig& simulated) {
  const int last = static_cast<int>(estimates.size()) - 1;
  const Vector3 truth =
      simulated.Pose(0).Inverse() * simulated.Pose(estimates[last].timestamp_ns).translation;
  const double scale = Score(estimates, simulated, true).scale;
  return (scale * estimates[last].world_from_camera.translation - truth).norm() / truth.norm();
}

// 3 m wide and 30 m long. The left wall, the right one and the ceiling are bare in turn.
Scene Corridor() {
  Scene scene;
  Random random{3};
  Body& body = scene.bodies[0];
  for (int part = 0; part < 11; ++part) {
    const double start = 3.0 * part - 3;
    const auto paint = [part](int bare_at) {
      return Paint{128, part % 4 == bare_at || part % 4 == (bare_at + 1) % 4 ? 0.0 : 120.0, 110};
    };
    body.AddPanel({-1.5, -1.5, start}, {0, 3, 0}, {0, 0, 3}, paint(1), random);
    body.AddPanel({1.5, -1.5, start}, {0, 3, 0}, {0, 0, 3}, paint(3), random);
    body.AddPanel({-1.5, 1.5, start}, {3, 0, 0}, {0, 0, 3}, {.texels_per_metre = 110}, random);
    body.AddPanel({-1.5, -1.5, start}, {3, 0, 0}, {0, 0, 3}, {128, 0}, random);
  }
  for (const double end : {-3.0, 30.0})
    body.AddPanel({-1.5, -1.5, end}, {3, 0, 0}, {0, 3, 0}, {128, 0}, random);
  return scene;
}

TEST_ON_SEEDS(Multicam, TracksACorridorWhereEachCameraInTurnFacesABareWall) {
  // It turns once about itself as it goes, so every camera comes to look at each side.
  const Route route = EvenRoute(
      [](double time) {
        return Rigid{ExpRotation({0, 0.31 * time, 0}), {0.2 * std::sin(time), 0, 1.2 * time}};
      },
      200, 10);
  const SimulatedRig simulated(FourAround(0.25), Corridor(), route.path);
  std::array<int, 4> bare_frames{};
  std::vector<Estimate> estimates =
      TrackRoute(kMulticam, simulated, route, [](Frame& frame) { frame.outputs.landmarks = true; });
  for (const Estimate& estimate : std::span(estimates).subspan(1)) {
    for (int camera = 0; camera < 4; ++camera)
      bare_frames[camera] +=
          std::ranges::count(estimate.landmarks, camera, &SeenLandmark::camera) < 5 ? 1 : 0;
  }
  EXPECT_GE(std::ranges::min(bare_frames), 5);
  EXPECT_EQ(CountMeasured(estimates), 200);
  EXPECT_EQ(estimates.back().epoch, 0);
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
  const int first = FirstMetric(estimates);
  ASSERT_LT(first, 50);
  const Rigid truth = simulated.Pose(estimates[first].timestamp_ns).Inverse() *
                      simulated.Pose(estimates.back().timestamp_ns);
  const Rigid seen =
      estimates[first].world_from_camera.Inverse() * estimates.back().world_from_camera;
  EXPECT_LT(Distance(seen, truth), 0.01 * truth.translation.norm());
}

TEST_ON_SEEDS(Multicam, IsNotBentByALorryThatFillsOneCamera) {
  const Route route = EvenRoute(DrivePath(
                                    8, [](double) { return 8; }, [](double) { return 0.02; }),
                                80, 10);
  Scene scene = MakeStreet(route.path, route.duration_s());
  // It draws level on the left, drifts closer, and pulls away.
  scene.AddMovingBox(
      [&route](double time) {
        return route.path(time) *
               Rigid{Matrix3::Identity(), {-4 + 0.1 * time, -0.5, 2.5 * (time - 4)}};
      },
      {2.4, 4.2, 16});
  const SimulatedRig simulated(FourAround(0.8), std::move(scene), route.path);
  const std::vector<Estimate> estimates = TrackRoute(kMulticam, simulated, route);
  EXPECT_EQ(CountMeasured(estimates), 80);
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
  EXPECT_LT(EndDrift(estimates, simulated), 0.01);
}

TEST_ON_SEEDS(Multicam, ClaimsMetresOnlyOnceATurnHasShownThem) {
  const Route route = EvenRoute(DrivePath(
                                    9, [](double) { return 5; },
                                    [](double time) { return time > 3 && time < 6.5 ? 0.45 : 0; }),
                                90, 10);
  const SimulatedRig simulated(FourAround(1.2), MakeStreet(route.path, route.duration_s()),
                               route.path);
  const std::vector<Estimate> estimates = TrackRoute(kMulticam, simulated, route);
  EXPECT_TRUE(HasWarning({estimates[25]}, WarningCode::kScaleNotMeasured));
  const int first = FirstMetric(estimates);
  ASSERT_GT(first, 30);
  ASSERT_LT(first, 65);
  EXPECT_TRUE(estimates[first].length_factor);
  EXPECT_NEAR(LengthRatio(estimates, simulated, first, 89), 1,
              2 * estimates[first].scale_sigma.value());
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
}

TEST_ON_SEEDS(Multicam, TakesItsMetresFromAnImuWhereItDoesNotTurn) {
  const Route route = EvenRoute(HandHeldPath(0.7, 0), 120, 20);
  Rig rig = IdealRingRig(IdealCamera(320, 240, 228), 2, 0.05);
  rig.imu.emplace();
  const SimulatedRig simulated(rig, MakeRoom(route.path, route.duration_s()), route.path);
  const auto pipeline = MakePipeline(kMulticam, rig);
  const std::vector<Estimate> estimates =
      TrackAll(*pipeline, simulated, route.timestamps_ns, FeedImu(*pipeline, simulated));
  ASSERT_LT(FirstMetric(estimates), 80);
  EXPECT_NEAR(LengthRatio(estimates, simulated, 80, 119), 1, 0.05);
}

// A pinhole pair, of two sizes, and a fisheye that looks back.
Rig MixedRig() {
  Rig rig = IdealStereoRig(IdealCamera(320, 240, 240), 0.12);
  rig.cameras[1] = IdealCamera(400, 256, 280);
  rig.cameras.push_back(
      Camera::Create(
          {320, 320, 110, 110, 159.5, 159.5, DistortionModel::kEquidistant, {0.01, 0, 0, 0}})
          .value());
  rig.extra_from_cam1 = {IdealRingRig(rig.cameras[0], 2, 0.1).cam2_from_cam1};
  return rig;
}

TEST_ON_SEEDS(Multicam, GoesOnWhicheverCamerasAreAbsentBlindOrFrozen) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.4), 140, 20);
  const SimulatedRig simulated(MixedRig(), MakeRoom(route.path, route.duration_s()), route.path);
  GrayImage frozen;
  const std::vector<Estimate> estimates =
      TrackRoute(kMulticam, simulated, route, [&](Frame& frame) {
        const int64_t i = frame.timestamp_ns / (50 * kMillisecond);
        if (i >= 20 && i < 60) frame.images[0] = {};
        if (i >= 40 && i < 60) std::ranges::fill(frame.images[1].pixels(), 0);
        if (i == 80) frozen = frame.images[2];
        if (i > 80 && i < 110) frame.images[2] = frozen;
        if (i > 110) frame.images[i % 3] = {};
      });
  EXPECT_EQ(CountMeasured(estimates), 140);
  EXPECT_EQ(estimates.back().epoch, 0);
  EXPECT_EQ(std::ranges::count(estimates, true, &Estimate::metric_scale), 140);
  EXPECT_THAT(FirstWarning({estimates[30]}, WarningCode::kCameraDead), HasSubstr("cameras[0]"));
  EXPECT_THAT(FirstWarning({estimates[100]}, WarningCode::kCameraDead),
              HasSubstr("cameras[2] has been frozen"));
  EXPECT_LT(Score(estimates, simulated).ate_m, 0.015);
}

TEST_ON_SEEDS(Multicam, TracksFeaturesThatPassFromCameraToCamera) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.4), 60, 20);
  const SimulatedRig simulated(MixedRig(), MakeRoom(route.path, route.duration_s()), route.path);
  const auto to_features = ReplaceWithFeatures(simulated);
  const std::vector<Estimate> estimates =
      TrackRoute(kMulticam, simulated, route, [&](Frame& frame) {
        to_features(frame);
        if (frame.timestamp_ns > kSecond && frame.timestamp_ns < 2 * kSecond)
          frame.features[0].clear();
      });
  EXPECT_EQ(CountMeasured(estimates), 60);
  EXPECT_LT(Score(estimates, simulated).ate_m, 0.02);
}

TEST(Multicam, FindsOverlapsFromTheCalibration) {
  EXPECT_THAT(StereoPartners(MixedRig(), 0), ElementsAre(1));
  EXPECT_THAT(StereoPartners(MixedRig(), 2), ElementsAre());
  EXPECT_THAT(StereoPartners(FourAround(0.3), 0), ElementsAre());
  EXPECT_THAT(StereoPartners(IdealRingRig(IdealCamera(320, 240, 228), 8, 0.3), 0),
              ::testing::UnorderedElementsAre(1, 7));
}

TEST(Multicam, IsNamedByStereoForCamerasThatLookApart) {
  const Rig rig = IdealRingRig(IdealCamera(320, 240, 228), 2, 0.3);
  EXPECT_EQ(DefaultPipeline(rig), kMulticam);
  const absl::Status status = CreatePipeline({PipelineKind::kStereo, rig}).status();
  EXPECT_EQ(FieldOf(status), "rig.cam2_from_cam1");
  EXPECT_THAT(std::string(status.message()), HasSubstr("multicam"));
}

TEST(Multicam, RefusesAMalformedRigOrFrameByField) {
  const auto field_after = [](const std::function<void(Rig&)>& change) {
    Rig rig = FourAround(0.3);
    change(rig);
    return FieldOf(CreatePipeline({kMulticam, rig}).status());
  };
  EXPECT_EQ(field_after([](Rig& rig) { rig.extra_from_cam1.pop_back(); }), "rig.extra_from_cam1");
  EXPECT_EQ(field_after([](Rig& rig) { rig.extra_from_cam1[1] = {}; }),
            "rig.extra_from_cam1[1].translation");
  EXPECT_EQ(field_after([](Rig& rig) { rig.extra_from_cam1[0].rotation *= 2; }),
            "rig.extra_from_cam1[0].rotation");
  EXPECT_EQ(field_after([](Rig& rig) { rig = IdealRingRig(rig.cameras[0], 9, 1); }), "rig.cameras");
  EXPECT_EQ(field_after([](Rig& rig) { rig = {{rig.cameras[0]}}; }), "rig.cameras");

  const auto pipeline = MakePipeline(kMulticam, FourAround(0.3));
  const std::string before = pipeline->Save();
  Frame frame{0, std::vector<GrayImage>(4)};
  EXPECT_EQ(FieldOf(pipeline->Track(frame).status()), "images[0]");
  frame.images[3] = GrayImage(100, 100);
  EXPECT_EQ(FieldOf(pipeline->Track(frame).status()), "images[3]");
  frame.images.pop_back();
  EXPECT_EQ(FieldOf(pipeline->Track(frame).status()), "images");
  EXPECT_TRUE(pipeline->Save() == before);
}

}  // namespace
}  // namespace reckon::testing
