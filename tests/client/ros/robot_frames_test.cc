#include "reckon/client/ros/robot_frames.h"

#include <gtest/gtest.h>

#include "reckon/proto/geometry_conversion.h"

namespace reckon::ros {
namespace {

v1::Estimate EstimateAt(const Rigid& odom_from_base) {
  v1::Estimate estimate;
  Write(odom_from_base, *estimate.mutable_base()->mutable_odom_from_base());
  estimate.mutable_base()->mutable_pose_covariance()->Resize(36, 0);
  estimate.mutable_base()->set_pose_covariance(0, 1);
  Write(Vector3(0, 9.81, 0), *estimate.mutable_inertial()->mutable_gravity());
  return estimate;
}

v1::Rig MountedRig() {
  v1::Rig rig;
  Write(Rigid{BaseAtCamera().rotation, {0.2, 0, 0.5}}, *rig.mutable_base_from_camera());
  return rig;
}

TEST(RobotFrames, JoinANewSessionByItsHeadingAloneWhereGravityIsKnown) {
  v1::Rig rig = MountedRig();
  rig.mutable_imu();
  RobotFrames frames;
  frames.StartSession(rig, std::nullopt);
  frames.Follow(
      EstimateAt({ExpRotation({0, 0, 90 * kDegree}) * ExpRotation({0, 0.1, 0}), {4, 5, 1}}));
  frames.StartSession(rig, std::nullopt);
  frames.Follow(EstimateAt({}));
  const BaseMotion motion = frames.Follow(EstimateAt({Matrix3::Identity(), {2, 0, 0}})).value();
  EXPECT_TRUE(motion.pose.translation.isApprox(Vector3(4, 7, 1)));
  // The earlier variance along x stays, and the new one is along y.
  EXPECT_NEAR(motion.pose_covariance(0, 0), 1, 1e-9);
  EXPECT_NEAR(motion.pose_covariance(1, 1), 1, 1e-9);
}

TEST(RobotFrames, WaitForGravityButNotForEver) {
  v1::Rig rig = MountedRig();
  rig.mutable_imu();
  RobotFrames frames;
  frames.StartSession(rig, std::nullopt);
  v1::Estimate estimate = EstimateAt({});
  estimate.clear_inertial();
  EXPECT_FALSE(frames.Follow(estimate));
  estimate.set_timestamp_ns(2'000'000'000);
  EXPECT_TRUE(frames.Follow(estimate));
}

TEST(RobotFrames, PutASavedMapUprightAndAGuessBackIntoIt) {
  const v1::Rig rig = MountedRig();
  // The map's first camera looked 20 degrees down, and its robot did not know.
  const Rigid level_from_saved{ExpRotation({-20 * kDegree, 0, 0})};
  const Rigid mount = ReadTransform(rig.base_from_camera()).value();
  RobotFrames frames;
  frames.StartSession(rig, RobotFrames::SavedMap{mount, level_from_saved.rotation.row(1)});
  v1::Estimate estimate = EstimateAt({});
  const Rigid ahead = level_from_saved.Inverse() * Rigid{Matrix3::Identity(), {0, 0, 10}};
  Write(ahead, *estimate.mutable_localisation()->mutable_map_from_camera());
  frames.Follow(estimate);
  EXPECT_FALSE(frames.map_from_base()) << "the map has no metres";
  estimate.mutable_localisation()->set_metric(true);
  frames.Follow(estimate);
  const Rigid found = frames.map_from_base().value();
  EXPECT_TRUE(found.rotation.isIdentity(1e-9));
  EXPECT_LT((found.translation - Vector3(10, 0, 0)).norm(), 0.2);
  EXPECT_LT(frames.InSavedMap(found).Minus(ahead).norm(), 1e-9);
}

}  // namespace
}  // namespace reckon::ros
