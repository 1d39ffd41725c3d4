#pragma once

#include <optional>

#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/odometry/motion_covariance.h"

namespace reckon {

class Archive;

// Sums the camera's motions into the pose of the robot's base, in a level frame of its own.
class BaseOdometry {
 public:
  // The rig must have a base.
  explicit BaseOdometry(const Rig& rig)
      : base_from_camera_(rig.base_from_camera.value_or(Rigid())),
        is_planar_(rig.wheels && rig.wheels->planar),
        has_imu_(rig.imu && !is_planar_) {}

  // For each estimate, once its motion and gravity are final. `errors` is null unless its frame was
  // located.
  void Complete(const PoseErrors* errors, Estimate& estimate);

  void Persist(Archive& archive);

 private:
  Twist Follow(const PoseErrors* errors, const Motion& motion, double seconds);
  void Advance(UncertainMotion step, double scale_sigma);
  void BridgeGap(const Estimate& estimate);
  void Level(const Vector3& up, double sigma);

  const Rigid base_from_camera_;
  const bool is_planar_;
  const bool has_imu_;

  // Its covariance is of the drift alone.
  UncertainMotion pose_;
  // In the odometry frame: how far a unit that is off by one standard deviation has moved the base.
  Vector3 stretch_ = Vector3::Zero();
  // The camera at the last estimate that had a base, and the base's speed then.
  std::optional<StampedPose> last_;
  double speed_ = 0;
  // Whether that estimate is the one before.
  bool is_unbroken_ = false;
  bool was_located_ = false;
};

}  // namespace reckon
