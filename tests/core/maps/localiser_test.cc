#include <gtest/gtest.h>

#include "reckon/core/maps/map_search.h"
#include "reckon/tests/support/mapping.h"
#include "reckon/tests/support/scenes.h"

namespace reckon::testing {
namespace {

LocalisationState StateOf(const Estimate& estimate) { return estimate.localisation.value().state; }
bool IsLocalised(const Estimate& estimate) {
  return StateOf(estimate) == LocalisationState::kLocalised;
}

Rig MappingRig() { return IdealStereoRig(IdealCamera(320, 240, 240), 0.15); }
Scene MappedRoom() { return MakeRoom(RoundTheRoom, kLapFrames / 10.0); }

const std::shared_ptr<const Map>& RoomMap() {
  static const auto map = MapOf({MappingRig(), MappedRoom(), RoundTheRoom},
                                EvenRoute(RoundTheRoom, kLapFrames + 10, 10));
  return map;
}

// From a third of the way round, slower, lower and nearer to the middle.
Rigid SecondVisit(double time) {
  return RoundTheRoom(1.7 + 0.6 * time) * Rigid{ExpRotation({0.05, 0.1, 0.1}), {0.1, 0.1, -0.2}};
}

Rig VisitorsRig(PipelineKind kind) {
  Intrinsics lens = IdealCamera(400, 260, 250).intrinsics();
  lens.distortion_model = DistortionModel::kRadialTangential;
  lens.distortion = {-0.15, 0.03, 0, 0};
  const Camera camera = Camera::Create(lens).value();
  Rig rig =
      kind == PipelineKind::kMulticam ? IdealRingRig(camera, 3, 0.1) : IdealStereoRig(camera, 0.1);
  if (kind != PipelineKind::kStereo && kind != PipelineKind::kMulticam) rig.cameras.pop_back();
  if (kind == PipelineKind::kMonoInertial) rig.imu.emplace();
  return rig;
}

class AnyPipeline : public ::testing::TestWithParam<PipelineKind> {};

TEST_P(AnyPipeline, IsFoundInMetresWithAnotherCameraBesideUnchangedOdometry) {
  const PipelineKind kind = GetParam();
  const SimulatedRig simulated(VisitorsRig(kind), MappedRoom(), SecondVisit);
  const auto track = [&](const std::unique_ptr<Pipeline>& pipeline) {
    const auto feed_imu = FeedImu(*pipeline, simulated);
    return TrackAll(*pipeline, simulated, EvenRoute(SecondVisit, 40, 10).timestamps_ns,
                    [&](Frame& frame) {
                      Underexpose(frame);
                      if (kind == PipelineKind::kRgbd)
                        frame.depth = simulated.Depth(frame.timestamp_ns);
                      if (simulated.rig().imu) feed_imu(frame);
                    });
  };
  const std::vector<Estimate> estimates = track(MakeLocaliser(kind, simulated.rig(), RoomMap()));
  EXPECT_EQ(
      estimates.back().world_from_camera.translation,
      track(MakeLocaliser(kind, simulated.rig(), nullptr)).back().world_from_camera.translation);
  EXPECT_FALSE(IsLocalised(estimates[0]));
  EXPECT_GE(std::ranges::count_if(estimates, IsLocalised), 34);
  double normalized = 0;
  for (const Estimate& estimate : estimates) {
    if (!IsLocalised(estimate)) continue;
    const Localisation& found = estimate.localisation.value();
    const Rigid pose = found.map_from_camera.value();
    const Vector6 error =
        ErrorInMap(*RoomMap(), RoundTheRoom, simulated.Pose(estimate.timestamp_ns), pose);
    EXPECT_TRUE(found.metric);
    EXPECT_LT(error.head<3>().norm(), 3 * kDegree);
    EXPECT_LT(error.tail<3>().norm(), 0.15);
    EXPECT_LT((found.map_from_world.value() *
                   Vector3(found.scale * estimate.world_from_camera.translation) -
               pose.translation)
                  .norm(),
              1e-9);
    normalized += error.dot(found.covariance.inverse() * error) / 40;
  }
  EXPECT_LT(normalized, 12);
}

INSTANTIATE_TEST_SUITE_P(Localiser, AnyPipeline,
                         ::testing::Values(PipelineKind::kStereo, PipelineKind::kMono,
                                           PipelineKind::kMonoInertial, PipelineKind::kRgbd,
                                           PipelineKind::kMulticam, PipelineKind::kFlow));

TEST(Localiser, ARestoreChangesNothing) {
  const SimulatedRig simulated(VisitorsRig(PipelineKind::kMono), MappedRoom(), SecondVisit);
  const auto make = [&] { return MakeLocaliser(PipelineKind::kMono, simulated.rig(), RoomMap()); };
  const auto steady = make();
  Estimate last;
  for (int i = 0; i < 16; ++i) {
    if (i == 10) steady->Reset();
    const auto moved = make();
    ASSERT_EQ(moved->Restore(steady->Save()), absl::OkStatus());
    const Frame frame{i * kSecond / 10, simulated.Images(i * kSecond / 10)};
    last = steady->Track(frame).value();
    ASSERT_EQ(moved->Track(frame).value().localisation.value().covariance,
              last.localisation.value().covariance);
    ASSERT_TRUE(moved->Save() == steady->Save()) << i;
    if (i == 10) {
      EXPECT_FALSE(IsLocalised(last));
    }
  }
  EXPECT_TRUE(IsLocalised(last));
}

// All rendered surfaces are cut from one texture, so pieces of the room do come again here.
TEST(Localiser, IsNeverLocalisedInAnotherScene) {
  const Route route = EvenRoute(TownDrive(6), 60, 10);
  const SimulatedRig simulated(MappingRig(), MakeStreet(route.path, 6), route.path);
  const auto pipeline = MakeLocaliser(PipelineKind::kStereo, simulated.rig(), RoomMap());
  for (const Estimate& estimate : TrackAll(*pipeline, simulated, route.timestamps_ns)) {
    EXPECT_FALSE(estimate.localisation.value().map_from_camera);
    EXPECT_FALSE(LocaliseImage(*RoomMap(), simulated.Images(estimate.timestamp_ns)[0],
                               simulated.rig().cameras[0], {})
                     .map_from_camera);
  }
}

TEST(LocaliseImage, FindsSingleImagesOfAnotherCamera) {
  const SimulatedRig simulated(VisitorsRig(PipelineKind::kMono), MappedRoom(), SecondVisit);
  int found = 0;
  for (int i = 0; i < 20; ++i) {
    const int64_t time_ns = 4 * kSecond / 10 * i;
    const auto pose =
        LocaliseImage(*RoomMap(), simulated.Images(time_ns)[0], simulated.rig().cameras[0], {})
            .map_from_camera;
    if (!pose) continue;
    ++found;
    EXPECT_LT(ErrorInMap(*RoomMap(), RoundTheRoom, simulated.Pose(time_ns), *pose).norm(), 0.15)
        << i;
  }
  EXPECT_GE(found, 17);
}

Rigid AlongTheCorridor(double time) {
  return {ExpRotation({0, 0.1 * std::sin(time), 0}), {0.2 * std::sin(2 * time), 0, 2 * time}};
}

TEST(Localiser, ACorridorThatRepeatsIsAmbiguousUntilAGuessChooses) {
  const Rig rig = MappingRig();
  const auto map =
      MapOf({rig, RepeatingCorridor(), AlongTheCorridor}, EvenRoute(AlongTheCorridor, 120, 10));
  const Path later = [](double time) { return AlongTheCorridor(5.03 + time); };
  const SimulatedRig simulated(rig, RepeatingCorridor(), later);
  const MapGuess guess{later(0).translation + Vector3(0.2, 0, 0.6), 1};
  const auto track = [&](const std::optional<MapGuess>& given) {
    return TrackAll(*MakeLocaliser(PipelineKind::kStereo, rig, map, given), simulated,
                    EvenRoute(later, 40, 10).timestamps_ns);
  };
  const std::vector<Estimate> unaided = track({});
  EXPECT_EQ(std::ranges::count_if(unaided, IsLocalised), 0);
  EXPECT_EQ(StateOf(unaided[5]), LocalisationState::kAmbiguous);
  const std::vector<Estimate> aided = track(guess);
  for (const Estimate& estimate : std::span(aided).subspan(5)) {
    ASSERT_TRUE(IsLocalised(estimate));
    EXPECT_LT(estimate.localisation.value()
                  .map_from_camera.value()
                  .Minus(simulated.Pose(estimate.timestamp_ns))
                  .norm(),
              0.2);
  }
  for (int i = 0; i < 15; ++i) {
    EXPECT_EQ(LocaliseImage(*map, simulated.Images(i * kSecond / 10)[0], rig.cameras[0], {}).state,
              LocalisationState::kAmbiguous)
        << i;
  }
  const auto pose =
      LocaliseImage(*map, simulated.Images(0)[0], rig.cameras[0], guess).map_from_camera;
  EXPECT_LT(pose.value().Minus(later(0)).norm(), 0.2);
}

TEST(Localiser, SaysThatItHasLeftTheMapAndTakesNoAliasForIt) {
  const Rig rig = MappingRig();
  const auto map =
      MapOf({rig, RepeatingCorridor(), AlongTheCorridor}, EvenRoute(AlongTheCorridor, 40, 10));
  const SimulatedRig simulated(rig, RepeatingCorridor(), AlongTheCorridor);
  const std::vector<Estimate> estimates =
      TrackAll(*MakeLocaliser(PipelineKind::kStereo, rig, map, MapGuess{Vector3::Zero(), 1}),
               simulated, EvenRoute(AlongTheCorridor, 120, 10).timestamps_ns);
  EXPECT_TRUE(IsLocalised(estimates[30]));
  for (const Estimate& estimate : std::span(estimates).subspan(65)) {
    ASSERT_EQ(StateOf(estimate), LocalisationState::kLeftMap);
    EXPECT_TRUE(HasWarning({estimate}, WarningCode::kLeftMap));
    EXPECT_LT(estimate.localisation.value()
                  .map_from_camera.value()
                  .Minus(simulated.Pose(estimate.timestamp_ns))
                  .norm(),
              0.5);
  }
}

}  // namespace
}  // namespace reckon::testing
