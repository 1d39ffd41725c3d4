#include "reckon/client/report/scene.h"

#include <gtest/gtest.h>

#include "reckon/proto/geometry_conversion.h"

namespace reckon::report {
namespace {

constexpr int64_t kStepNs = 100'000'000;

// Round an oval on a floor whose z is up, looking ahead and `pitch` down, rolled about the view.
TrackRun WalkWith(double pitch, double roll, int frames = 100) {
  const Matrix3 level = (Matrix3() << 0, 0, 1, -1, 0, 0, 0, -1, 0).finished();
  TrackRun run;
  Rigid first;
  for (int i = 0; i < frames; ++i) {
    const double angle = 0.05 * i;
    const Rigid pose{ExpRotation(angle * Vector3::UnitZ()) * level *
                         ExpRotation(-pitch * Vector3::UnitX()) *
                         ExpRotation(roll * Vector3::UnitZ()),
                     {3 * std::sin(angle), -2 * std::cos(angle), 1.5 + 0.02 * std::sin(i)}};
    if (i == 0) first = pose;
    run.poses.push_back({i * kStepNs, first.Inverse() * pose});
    v1::Estimate& estimate = run.frames.emplace_back().estimate;
    estimate.set_timestamp_ns(i * kStepNs);
    estimate.set_state(v1::TRACKING_STATE_TRACKING);
    // On the floor.
    run.landmarks[{0, i}] = {i * kStepNs, first.Inverse() * Vector3(pose.translation.x(), 0, 0)};
  }
  return run;
}

TEST(Scene, IsLevelHoweverTheCameraIsHeld) {
  for (const auto& [pitch, roll] :
       {std::pair{0, 0}, {30, 0}, {-20, 0}, {20, 90}, {20, -90}, {90, 0}, {10, 30}}) {
    const Scene scene = SceneOf(WalkWith(pitch * kDegree, roll * kDegree));
    for (const StampedPose& pose : scene.paths[0].poses)
      ASSERT_NEAR(pose.world_from_camera.translation.y(), 0, 0.05) << pitch << " " << roll;
    for (const Vector3& landmark : scene.landmarks) ASSERT_NEAR(landmark.y(), 1.5, 0.05);
  }
}

TEST(Scene, IsLevelForAPathWithoutAPlane) {
  TrackRun run = WalkWith(40 * kDegree, 0);
  const Vector3 down = ExpRotation(40 * kDegree * Vector3::UnitX()).col(1);
  for (auto& [timestamp_ns, pose] : run.poses)
    pose.translation += 2 * std::sin(1e-8 * static_cast<double>(timestamp_ns)) * down;
  const Scene scene = SceneOf(run);
  EXPECT_EQ(scene.vertical_source, "the plane that the camera pans in");
  for (const Vector3& landmark : scene.landmarks) ASSERT_NEAR(landmark.y(), 1.5, 1e-6);
}

TEST(Scene, PrefersGravityAndThenTheFloor) {
  TrackRun run = WalkWith(90 * kDegree, 0, 2);
  run.base_from_camera = Rigid{ExpRotation(180 * kDegree * Vector3::UnitX())};
  EXPECT_EQ(SceneOf(run).vertical_source, "the floor under the base");
  EXPECT_NEAR(SceneOf(run).landmarks[1].y(), 1.5, 1e-6);
  Write(Vector3(0, 0, -9.81), *run.frames[1].estimate.mutable_inertial()->mutable_gravity());
  EXPECT_NEAR(SceneOf(run).landmarks[1].y(), -1.5, 1e-6);
}

TEST(Scene, GivesTheCorrectedPathOneColourWithOrWithoutATruth) {
  TrackRun run = WalkWith(0, 0);
  run.corrected_poses = run.poses;
  const std::string alone = SceneOf(run).paths.back().colour;
  run.evaluation = files::Evaluate(run.poses, run.poses, false);
  const Scene scene = SceneOf(run);
  ASSERT_EQ(scene.paths.size(), 3);
  EXPECT_EQ(scene.paths[2].colour, alone);
  EXPECT_NE(scene.paths[1].colour, alone);
}

TEST(TrackRun, ForgetsItsOldestFramesButKeepsTheirCount) {
  TrackRun run = WalkWith(0, 0);
  run.frames[3].estimate.set_state(v1::TRACKING_STATE_COASTING);
  run.left_out_frames = 2;
  run.pictures = {{"old", "", 59 * kStepNs}, {"new", "", 60 * kStepNs}};
  run.Forget(60);
  EXPECT_EQ(run.frames.size(), 40);
  EXPECT_EQ(run.poses.size(), 40);
  EXPECT_EQ(run.landmarks.size(), 40);
  EXPECT_EQ(run.pictures.size(), 1);
  EXPECT_TRUE(Summary(run).starts_with("tracked  99 of 102 frames"));
}

}  // namespace
}  // namespace reckon::report
