#include "reckon/core/odometry/trajectory.h"

namespace reckon {

void Trajectory::Append(const Matrix6& covariance, Estimate& estimate) {
  // Far beyond any real value, yet small enough that products of such values stay finite.
  constexpr double kHuge = 1e30;
  if (!(estimate.world_from_camera.IsFinite() && covariance.norm() < kHuge &&
        estimate.world_from_camera.translation.norm() < kHuge)) {
    estimate.state = TrackingState::kLost;
    Break();
  } else if (estimate.state == TrackingState::kLost) {
    // The map may yet be found again, and the motion to there is from this stale pose.
    last_covariance_ = covariance;
  }
  last_timestamp_ns_ = estimate.timestamp_ns;
  estimate.epoch = epoch_;
  if (estimate.state == TrackingState::kLost) {
    estimate.world_from_camera = last_pose_;
    estimate.landmarks.clear();
    estimate.inertial = {};
    return;
  }
  const bool starts_epoch = IsMeasured(estimate.state) && (broken_ || !has_measured_);
  if (starts_epoch) {
    if (broken_) estimate.epoch = ++epoch_;
    broken_ = false;
    has_measured_ = true;
  } else {
    const Rigid step = last_pose_.Inverse() * estimate.world_from_camera;
    const Matrix6 carry = step.Inverse().Adjoint();
    estimate.motion = {step, covariance + carry * last_covariance_ * carry.transpose()};
  }
  last_pose_ = estimate.world_from_camera;
  last_covariance_ = covariance;
}

void Trajectory::Restart() {
  Break();
  last_timestamp_ns_.reset();
}

}  // namespace reckon
