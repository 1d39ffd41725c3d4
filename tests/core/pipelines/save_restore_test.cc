#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

// One pipeline runs through. The other is saved, thrown away and restored before every frame.
void ExpectSameAfterEveryRestore(PipelineKind kind, bool from_features) {
  const bool indoors = kind != PipelineKind::kVehicle && kind != PipelineKind::kFlow;
  const Route route =
      indoors ? EvenRoute(HandHeldPath(0.6, 0.5), 90, 20)
              : EvenRoute(DrivePath(
                              9,
                              [](double time) {
                                return std::min(8.0, 5 * std::max(0.0, std::abs(time - 3) - 0.5));
                              },
                              [](double) { return 0; }),
                          90, 10);
  Rig rig = IdealStereoRig(indoors ? IdealCamera(320, 240, 240) : SmallStreetCamera(), 0.15);
  if (kind == PipelineKind::kMulticam) {
    rig.cameras.push_back(rig.cameras[0]);
    rig.extra_from_cam1 = {IdealRingRig(rig.cameras[0], 2, 0.1).cam2_from_cam1};
  } else if (kind != PipelineKind::kStereo) {
    rig.cameras.pop_back();
  }
  if (kind == PipelineKind::kVehicle) {
    rig.base_from_camera = LevelMount({0, 0, 1.65});
    rig.wheels.emplace();
  }
  indoors ? void(rig.imu.emplace()) : void(rig.camera_height_m = 1.65);
  const SimulatedRig simulated(rig,
                               indoors ? MakeRoom(route.path, route.duration_s())
                                       : MakeStreet(route.path, route.duration_s()),
                               route.path);
  const auto to_features = ReplaceWithFeatures(simulated);
  const auto steady = MakePipeline(kind, rig);
  std::string state = steady->Save();
  int measured = 0;
  int metric = 0;
  for (int i = 0; i < 90; ++i) {
    const auto moved = MakePipeline(kind, rig);
    ASSERT_EQ(moved->Restore(state), absl::OkStatus()) << i;
    Frame frame{route.timestamps_ns[i], simulated.Images(route.timestamps_ns[i])};
    if (i < 2 || i == 40 || (i >= 55 && i < 70)) BlackOut(frame);
    if (rig.cameras.size() > 1 && (i == 8 || (i >= 15 && i < 25))) frame.images[0] = {};
    if (kind == PipelineKind::kRgbd && i > 4 && i != 30 && (i < 60 || i >= 70))
      frame.depth = simulated.Depth(frame.timestamp_ns);
    if (from_features) to_features(frame);
    for (Pipeline* pipeline : {steady.get(), moved.get()}) {
      if (i == 80) pipeline->Reset();
      if (rig.wheels && i > 0) {
        ASSERT_EQ(
            pipeline->AddWheels(simulated.Wheels(route.timestamps_ns[i - 1], frame.timestamp_ns)),
            absl::OkStatus());
      }
      if (indoors && i > 0)
        pipeline->AddImu(simulated.Imu(route.timestamps_ns[i - 1], frame.timestamp_ns), false)
            .value();
    }
    const Estimate expected = steady->Track(frame).value();
    ASSERT_EQ(moved->Track(frame).value().world_from_camera.translation,
              expected.world_from_camera.translation)
        << i;
    state = moved->Save();
    ASSERT_TRUE(state == steady->Save()) << i;
    measured += IsMeasured(expected.state) ? 1 : 0;
    metric += expected.metric_scale ? 1 : 0;
  }
  EXPECT_EQ(metric > 0, kind != PipelineKind::kMono);
  EXPECT_GT(measured, 60);
  for (const size_t size : {size_t{0}, size_t{9}, state.size() / 2, state.size() - 1}) {
    EXPECT_TRUE(absl::IsDataLoss(MakePipeline(kind, rig)->Restore(state.substr(0, size))));
  }
}

TEST(SaveRestore, Stereo) { ExpectSameAfterEveryRestore(PipelineKind::kStereo, false); }
TEST(SaveRestore, Mono) { ExpectSameAfterEveryRestore(PipelineKind::kMono, false); }
TEST(SaveRestore, MonoInertial) { ExpectSameAfterEveryRestore(PipelineKind::kMonoInertial, false); }
TEST(SaveRestore, Rgbd) { ExpectSameAfterEveryRestore(PipelineKind::kRgbd, false); }
TEST(SaveRestore, Vehicle) { ExpectSameAfterEveryRestore(PipelineKind::kVehicle, false); }
TEST(SaveRestore, Flow) { ExpectSameAfterEveryRestore(PipelineKind::kFlow, false); }

TEST(SaveRestore, Multicam) { ExpectSameAfterEveryRestore(PipelineKind::kMulticam, false); }

TEST(SaveRestore, FeatureStreams) {
  for (const PipelineKind kind : {PipelineKind::kStereo, PipelineKind::kMono,
                                  PipelineKind::kVehicle, PipelineKind::kMulticam})
    ExpectSameAfterEveryRestore(kind, true);
}

}  // namespace
}  // namespace reckon::testing
