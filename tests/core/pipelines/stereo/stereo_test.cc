#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

SimulatedRig StereoStreet(const Route& route, const Camera& camera, bool motorway = false) {
  return {IdealStereoRig(camera, 0.54),
          MakeStreet(route.path, route.duration_s(), {.motorway = motorway}), route.path};
}

void ExpectAccurateStereoDrive(const std::optional<Route>& route, const Camera& camera,
                               bool motorway) {
  if (!route) GTEST_SKIP() << "needs RECKON_DATA";
  const SimulatedRig simulated = StereoStreet(*route, camera, motorway);
  const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kStereo, simulated, *route);
  ASSERT_EQ(CountMeasured(estimates), estimates.size());
  const double drift = Score(estimates, simulated).drift.value().translation_pct;
  const double normalized_error = MeanNormalizedError(estimates, simulated);
  EXPECT_LE(drift, 0.5);
  EXPECT_GT(normalized_error, 1);
  EXPECT_LT(normalized_error, 18);
}

TEST(Stereo, DrivesThroughTown) {
  ExpectAccurateStereoDrive(EvenRoute(TownDrive(10), 100, 10), SmallStreetCamera(), false);
}
TEST(Stereo, DrivesAlongKitti04) {
  ExpectAccurateStereoDrive(KittiRoute("kitti-04", 271), KittiCamera(), false);
}
TEST(Stereo, DrivesAlongKitti07) {
  ExpectAccurateStereoDrive(KittiRoute("kitti-07", 1101), KittiCamera(), false);
}
TEST(Stereo, DrivesAlongKitti01) {
  ExpectAccurateStereoDrive(KittiRoute("kitti-01", 300), KittiCamera(), true);
}

TEST(Stereo, TracksUnrectifiedRigsOfEveryCameraModel) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.5), 30, 15);
  const std::vector<Camera> cameras = CameraOfEachModel();
  for (const auto& [first, second] : {std::pair{0, 1}, {2, 0}, {3, 1}, {4, 4}}) {
    const Rig rig{{cameras[first], cameras[second]},
                  {ExpRotation({0.03, -0.05, 0.04}), {-0.12, 0.02, 0.01}}};
    const SimulatedRig simulated(rig, MakeRoom(route.path, route.duration_s()), route.path);
    const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kStereo, simulated, route);
    EXPECT_EQ(CountMeasured(estimates), 30) << first;
    EXPECT_LT(Score(estimates, simulated).ate_m, 0.003) << first;
  }
}

TEST(Stereo, KeepsItsEpochWhenAGapLeavesTooFewTracksInView) {
  Route route = EvenRoute(TownDrive(6), 50, 10);
  const SimulatedRig simulated = StereoStreet(route, SmallStreetCamera());
  route.timestamps_ns.erase(route.timestamps_ns.begin() + 30, route.timestamps_ns.begin() + 38);
  const auto track = [&](int min_tracks) {
    return TrackAll(*MakePipeline(PipelineKind::kStereo, simulated.rig(),
                                  {.stereo = {.min_tracks = min_tracks}}),
                    simulated, route.timestamps_ns, {});
  };
  const int in_view = track(StereoOptions().min_tracks)[30].tracks.inliers;
  const std::vector<Estimate> estimates = track(in_view * 3 / 2);
  EXPECT_FALSE(IsMeasured(estimates[30].state));
  EXPECT_EQ(CountMeasured(estimates), estimates.size() - 1);
  EXPECT_EQ(estimates.back().epoch, 0);
  const Rigid truth = simulated.Pose(0).Inverse() * simulated.Pose(route.timestamps_ns.back());
  EXPECT_LT((estimates.back().world_from_camera.translation - truth.translation).norm(), 0.3);
}

TEST(Stereo, MeasuresWithFewTracksUnlessMoreAreAskedFor) {
  const Route route = EvenRoute(TownDrive(2), 20, 10);
  const SimulatedRig simulated = StereoStreet(route, KittiCamera());
  const auto track = [&](const StereoOptions& options) {
    const auto to_features = ReplaceWithFeatures(simulated);
    return TrackAll(*MakePipeline(PipelineKind::kStereo, simulated.rig(), {.stereo = options}),
                    simulated, route.timestamps_ns, [&](Frame& frame) {
                      to_features(frame);
                      if (frame.timestamp_ns < kSecond) return;
                      for (auto& features : frame.features) features.resize(40);
                    });
  };
  const std::vector<Estimate> estimates = track({});
  EXPECT_EQ(CountMeasured(estimates), 20);
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
  EXPECT_EQ(CountMeasured(track({.min_tracks = 50})), 10);
}

TEST(Stereo, IgnoresAnOvertakingLorry) {
  const Route route = EvenRoute(TownDrive(5), 50, 10);
  Scene scene = MakeStreet(route.path, route.duration_s());
  scene.AddMovingBox(
      [&](double time) {
        return route.path(time) * Rigid{Matrix3::Identity(), {-2.6, 0, 2 * time - 3}};
      },
      {2.4, 3, 7});
  const SimulatedRig simulated(IdealStereoRig(SmallStreetCamera(), 0.54), std::move(scene),
                               route.path);
  EXPECT_LT(Score(TrackRoute(PipelineKind::kStereo, simulated, route), simulated)
                .drift.value()
                .translation_pct,
            0.5);
}

TEST(Stereo, KeepsTracksOutOfTheMask) {
  const Route route = EvenRoute(TownDrive(2), 15, 10);
  const SimulatedRig simulated = StereoStreet(route, SmallStreetCamera());
  GrayImage mask(620, 200, 255);
  std::fill(mask.row(150), mask.row(200), 0);
  const auto pipeline =
      CreatePipeline({PipelineKind::kStereo, simulated.rig(), {}, {mask, {}}}).value();
  const std::vector<Estimate> estimates =
      TrackAll(*pipeline, simulated, route.timestamps_ns,
               [](Frame& frame) { frame.outputs.landmarks = true; });
  ASSERT_GT(estimates.back().landmarks.size(), 50);
  for (const SeenLandmark& landmark : estimates.back().landmarks)
    EXPECT_LT(landmark.pixel.y(), 150);
}

TEST(Stereo, StandsStillOnARepeatedFrame) {
  const SimulatedRig simulated = StereoStreet(EvenRoute(TownDrive(1), 10, 10), SmallStreetCamera());
  const auto pipeline = MakePipeline(PipelineKind::kStereo, simulated.rig());
  const std::vector<GrayImage> images = simulated.Images(0);
  for (int i = 0; i < 200; ++i) {
    const Estimate estimate = pipeline->Track({i * kSecond / 10, images}).value();
    ASSERT_EQ(estimate.state, TrackingState::kTracking);
    ASSERT_LT(estimate.world_from_camera.translation.norm(), 0.001);
  }
}

TEST(Stereo, CoastsThenIsLostThenFindsItsMapAfterBlackFrames) {
  const Route route = EvenRoute(TownDrive(4), 40, 10);
  const SimulatedRig simulated = StereoStreet(route, SmallStreetCamera());
  const std::vector<Estimate> estimates =
      TrackRoute(PipelineKind::kStereo, simulated, route, [](Frame& frame) {
        if (frame.timestamp_ns / kSecond == 2) BlackOut(frame);
      });
  EXPECT_EQ(estimates[19].state, TrackingState::kTracking);
  EXPECT_EQ(estimates[20].state, TrackingState::kCoasting);
  EXPECT_LT(Distance(estimates[22].world_from_camera, simulated.Pose(route.timestamps_ns[22])),
            0.3);
  EXPECT_EQ(estimates[29].state, TrackingState::kLost);
  EXPECT_FALSE(estimates[29].motion);
  EXPECT_EQ(estimates[31].state, TrackingState::kTracking);
  EXPECT_EQ(estimates[39].epoch, 0);
  EXPECT_LT(Distance(estimates[39].world_from_camera, simulated.Pose(route.timestamps_ns[39])),
            0.1);
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
}

TEST(Stereo, BridgesTwoBlackFramesInOneEpoch) {
  const Route route = EvenRoute(TownDrive(2), 20, 10);
  const SimulatedRig simulated = StereoStreet(route, SmallStreetCamera());
  const std::vector<Estimate> estimates =
      TrackRoute(PipelineKind::kStereo, simulated, route, [](Frame& frame) {
        if (frame.timestamp_ns / (200 * kMillisecond) == 5) BlackOut(frame);
      });
  EXPECT_EQ(CountMeasured(estimates), 18);
  EXPECT_EQ(estimates.back().epoch, 0);
  EXPECT_LT(
      Distance(estimates.back().world_from_camera, simulated.Pose(route.timestamps_ns.back())),
      0.1);
}

}  // namespace
}  // namespace reckon::testing
