#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/scenes.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

constexpr PipelineOptions kWithPlaces{.places = true};

Rig SmallRig(PipelineKind kind) {
  const bool drives = kind == PipelineKind::kVehicle;
  Rig rig = IdealStereoRig(drives ? IdealCamera(416, 160, 240) : IdealCamera(256, 192, 190), 0.15);
  if (kind != PipelineKind::kStereo) rig.cameras.pop_back();
  if (kind == PipelineKind::kMonoInertial) rig.imu.emplace();
  if (drives) rig.camera_height_m = 1.65;
  return rig;
}

SimulatedRig InTheRoom(PipelineKind kind) {
  return {SmallRig(kind), MakeRoom(RoundTheRoom, kLapFrames / 10.0), RoundTheRoom};
}

Rigid InMap(const Estimate& estimate) {
  Rigid pose = estimate.world_from_camera;
  pose.translation *= estimate.map->scale;
  return estimate.map->map_from_world * pose;
}

TEST(Places, ALoopIsClosedBesideUnchangedOdometryAndMoreLapsAddNothing) {
  const SimulatedRig simulated = InTheRoom(PipelineKind::kMono);
  const auto plain = MakePipeline(PipelineKind::kMono, simulated.rig());
  const auto pipeline = MakePipeline(PipelineKind::kMono, simulated.rig(), kWithPlaces);
  std::vector<size_t> places_after_lap;
  std::vector<Estimate> closing;
  for (int i = 0; i < 3 * kLapFrames; ++i) {
    const Frame frame{i * kSecond / 10, simulated.Images(i * kSecond / 10)};
    const Estimate estimate = pipeline->Track(frame).value();
    if (estimate.map->closed_with_ns) closing.push_back(estimate);
    if ((i + 1) % kLapFrames == 0)
      places_after_lap.push_back(pipeline->SaveInParts(0).parts.size());
    if (i > 1.5 * kLapFrames) continue;
    const Estimate expected = plain->Track(frame).value();
    ASSERT_EQ(estimate.world_from_camera.translation, expected.world_from_camera.translation) << i;
    ASSERT_FALSE(expected.map);
  }
  ASSERT_FALSE(closing.empty());
  EXPECT_NEAR((closing[0].timestamp_ns - *closing[0].map->closed_with_ns) * 1e-8, kLapFrames, 6);
  EXPECT_EQ(closing[0].map->loops, 1);
  EXPECT_LE(places_after_lap[2], places_after_lap[0] + 3);

  const PlaceMap map = pipeline->SnapshotMap()();
  files::Trajectory odometry;
  files::Trajectory corrected;
  files::Trajectory truth;
  for (const MapPose& pose : map.poses) {
    odometry.push_back({pose.timestamp_ns, pose.world_from_camera});
    corrected.push_back({pose.timestamp_ns, pose.map_from_camera});
    truth.push_back({pose.timestamp_ns, simulated.Pose(pose.timestamp_ns)});
  }
  EXPECT_LT(files::Evaluate(corrected, truth, true)->ate_m,
            files::Evaluate(odometry, truth, true)->ate_m);
  EXPECT_EQ(map.loops.size(), closing.size());
  EXPECT_GT(map.landmarks.size(), 1000);
}

// Sees most of a lap, is carried blind for longer than an IMU bridges, and wakes a third round.
void ExpectBackInTheMapWithinASecond(PipelineKind kind, const SimulatedRig& simulated, int lap,
                                     double tolerance) {
  const int wakes = 2 * lap + lap / 3;
  const auto pipeline = MakePipeline(kind, simulated.rig(), kWithPlaces);
  const auto feed_imu = FeedImu(*pipeline, simulated);
  std::vector<int64_t> times;
  for (int i = 0; i <= wakes + 10; ++i) {
    if (i < 2 * lap / 3 || i >= wakes || i % 5 == 0) times.push_back(i * kSecond / 10);
  }
  const std::vector<Estimate> estimates = TrackAll(*pipeline, simulated, times, [&](Frame& frame) {
    const int64_t index = frame.timestamp_ns * 10 / kSecond;
    if (index >= 2 * lap / 3 && index < wakes) BlackOut(frame);
    if (kind == PipelineKind::kRgbd) frame.depth = simulated.renderer().Depth(index / 10.0);
    if (simulated.rig().imu) feed_imu(frame);
  });
  const Estimate& last = estimates.back();
  ASSERT_EQ(last.map->map_epoch, 0);
  // The walls repeat a pattern, and a gyroscope must not let one pass for another.
  if (simulated.rig().imu && last.epoch == 0) {
    EXPECT_LT((simulated.Pose(0) * last.world_from_camera)
                  .Minus(simulated.Pose(last.timestamp_ns))
                  .head<3>()
                  .norm(),
              20 * kDegree);
  }
  // Against the first visit, since the map may have drifted by then.
  const std::vector<MapPose> poses = pipeline->SnapshotMap()().poses;
  const MapPose& first =
      *std::ranges::lower_bound(poses, times[lap / 3 + 8], {}, &MapPose::timestamp_ns);
  const Rigid truth =
      simulated.Pose(first.timestamp_ns).Inverse() * simulated.Pose(last.timestamp_ns);
  const Rigid expected = first.map_from_camera * truth;
  // With a gyroscope the old map is not taken for this wall, and the new one is only frames old.
  EXPECT_LT(InMap(last).Minus(expected).head<3>().norm(),
            (simulated.rig().imu ? 2.5 : 2) * kDegree);
  // The whole map may yet shift, as the lengths before mono_inertial's scale settle.
  EXPECT_LT(poses.back().map_from_camera.Minus(expected).tail<3>().norm(), tolerance);
}

class CarriedBlind : public ::testing::TestWithParam<PipelineKind> {};

TEST_P(CarriedBlind, IsBackInTheMapWithinASecond) {
  OnMostSeeds(
      [] { ExpectBackInTheMapWithinASecond(GetParam(), InTheRoom(GetParam()), kLapFrames, 0.15); });
}

INSTANTIATE_TEST_SUITE_P(Places, CarriedBlind,
                         ::testing::Values(PipelineKind::kStereo, PipelineKind::kMono,
                                           PipelineKind::kMonoInertial, PipelineKind::kRgbd));

TEST(Places, AVehicleCarriedBlindIsBackInTheMapWithinASecond) {
  constexpr int kLap = 120;
  const Path path = DrivePath(
      30, [](double) { return 10; }, [](double) { return 20 * std::numbers::pi / kLap; });
  const PipelineKind kind = PipelineKind::kVehicle;
  ExpectBackInTheMapWithinASecond(kind, {SmallRig(kind), MakeStreet(path, kLap / 10.0), path}, kLap,
                                  0.5);
}

TEST(Places, ACorridorThatRepeatsClosesNoLoopAndTiesNoEpoch) {
  const Path path = [](double time) {
    return Rigid{ExpRotation({0, 0.1 * std::sin(time), 0}),
                 {0.2 * std::sin(2 * time), 0, 2 * time}};
  };
  for (const PipelineKind kind : {PipelineKind::kStereo, PipelineKind::kMono}) {
    const SimulatedRig simulated(SmallRig(kind), RepeatingCorridor(), path);
    const auto pipeline = MakePipeline(kind, simulated.rig(), kWithPlaces);
    const std::vector<Estimate> estimates =
        TrackAll(*pipeline, simulated, EvenRoute(path, 120, 10).timestamps_ns, [&](Frame& frame) {
          if (frame.timestamp_ns == 9 * kSecond) pipeline->Reset();
        });
    EXPECT_GT(CountMeasured(estimates), 115);
    EXPECT_EQ(estimates.back().map->loops, 0);
    EXPECT_EQ(estimates.back().map->map_epoch, 1);
  }
}

// One pipeline runs through. The other is restored before each frame from the first loop on, by
// turns from a whole state and from the parts as a store would hold them.
TEST(Places, ARestoreChangesNothingEvenWhileALoopIsClosed) {
  const PipelineKind kind = PipelineKind::kMono;
  const SimulatedRig simulated = InTheRoom(kind);
  const auto steady = MakePipeline(kind, simulated.rig(), kWithPlaces);
  PartedState stored;
  std::string whole;
  Estimate last;
  for (int i = 0; i < kLapFrames + 25; ++i) {
    const Frame frame{i * kSecond / 10, simulated.Images(i * kSecond / 10)};
    const bool resets = i == kLapFrames + 12;
    if (resets) steady->Reset();
    last = steady->Track(frame).value();
    if (i > kLapFrames - 10) {
      const auto moved = MakePipeline(kind, simulated.rig(), kWithPlaces);
      ASSERT_EQ(i % 2 == 0 ? moved->Restore(whole) : moved->RestoreFromParts(stored),
                absl::OkStatus());
      if (resets) moved->Reset();
      ASSERT_EQ(InMap(moved->Track(frame).value()).translation, InMap(last).translation) << i;
      moved->SnapshotMap()();
      ASSERT_TRUE(moved->Save() == steady->Save()) << i;
    }
    whole = steady->Save();
    PartedState changes = steady->SaveInParts(stored.revision);
    EXPECT_LE(changes.parts.size(), 4);
    changes.parts.merge(stored.parts);
    stored = std::move(changes);
  }
  EXPECT_GE(last.map->loops, 2);
  EXPECT_EQ(last.map->map_epoch, 0);
  stored.parts.erase(3);
  EXPECT_TRUE(
      absl::IsDataLoss(MakePipeline(kind, simulated.rig(), kWithPlaces)->RestoreFromParts(stored)));
}

TEST(Places, FlowAndFeaturesAreRefused) {
  const Rig rig = SmallRig(PipelineKind::kMono);
  EXPECT_THAT(CreatePipeline({PipelineKind::kFlow, rig, kWithPlaces}).status().ToString(),
              ::testing::HasSubstr("places: the flow pipeline"));
  const Frame frame{.features = {{{1, Vector2(20, 20)}}}};
  EXPECT_THAT(MakePipeline(PipelineKind::kMono, rig, kWithPlaces)->Track(frame).status().ToString(),
              ::testing::HasSubstr("need images"));
}

}  // namespace
}  // namespace reckon::testing
