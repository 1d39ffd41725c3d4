#pragma once

#include <optional>

#include "reckon/core/sensors/estimate.h"

namespace reckon {

class Archive;

// Sums the camera's motions into the pose of the robot's base, in a level frame of its own.
class BaseOdometry {
 public:
  BaseOdometry(const Rigid& base_from_camera, bool has_imu)
      : base_from_camera_(base_from_camera), has_imu_(has_imu) {}

  // For each estimate, once its motion and gravity are final.
  void Complete(Estimate& estimate);

  void Persist(Archive& archive);

 private:
  void Advance(const Rigid& step, const Matrix6& covariance);
  void BridgeGap(const Estimate& estimate);
  void Level(const Vector3& up, double sigma);

  const Rigid base_from_camera_;
  const bool has_imu_;

  Rigid odom_from_base_;
  // Of the step in Rigid::Plus.
  Matrix6 covariance_ = Matrix6::Zero();
  // The camera at the last estimate that had a base, and the base's speed then.
  std::optional<StampedPose> last_;
  double speed_ = 0;
  // Whether that estimate is the one before.
  bool is_unbroken_ = false;
};

}  // namespace reckon
