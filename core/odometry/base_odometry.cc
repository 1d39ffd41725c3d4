#include "reckon/core/odometry/base_odometry.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/mapping/motion_model.h"

namespace reckon {
namespace {

// Until gravity is known, the base may stand on a slope.
constexpr double kSlopeSigma = 10 * kDegree;
// After a gap this long the base may be anywhere, and more variance would only overflow.
constexpr double kLongestGapS = 60;

// From the order of Rigid::Plus, with both halves turned by `rotation`.
Matrix6 InRosOrder(const Matrix6& covariance, const Matrix3& rotation) {
  Matrix6 change = Matrix6::Zero();
  change.topRightCorner<3, 3>() = change.bottomLeftCorner<3, 3>() = rotation;
  return change * covariance * change.transpose();
}

// The constant twist that makes this step.
Twist TwistOf(const Rigid& step, const Matrix6& covariance, double seconds) {
  const Vector3 turn = LogRotation(step.rotation);
  return {RightJacobian(-turn).inverse() * step.translation / seconds, turn / seconds,
          InRosOrder(covariance, ExpRotation(turn / 2)) / (seconds * seconds)};
}

Rigid Flattened(const Rigid& step) {
  return {ExpRotation(LogRotation(step.rotation).z() * Vector3::UnitZ()),
          {step.translation.x(), step.translation.y(), 0}};
}

}  // namespace

void BaseOdometry::Complete(const PoseErrors* errors, Estimate& estimate) {
  // The way from the camera to the base is in metres, so the motion must be too.
  const bool has_base = estimate.metric_scale && estimate.state != TrackingState::kLost;
  const bool follows_last = std::exchange(is_unbroken_, has_base) && estimate.motion;
  const bool follows_located = std::exchange(was_located_, errors != nullptr);
  if (!has_base) return;

  std::optional<Twist> twist;
  if (!last_) {
    pose_.covariance.diagonal().head<2>().fill(has_imu_ ? kSlopeSigma * kSlopeSigma : 0);
  } else if (follows_last) {
    twist = Follow(follows_located ? errors : nullptr, *estimate.motion,
                   SecondsBetween(last_->timestamp_ns, estimate.timestamp_ns));
    speed_ = twist->linear_velocity.norm();
  } else {
    BridgeGap(estimate);
  }
  last_ = {estimate.timestamp_ns, estimate.world_from_camera};

  if (const InertialState& inertial = estimate.inertial;
      has_imu_ && inertial.gravity && inertial.gravity_sigma) {
    const Matrix3 base_from_world =
        base_from_camera_.rotation * estimate.world_from_camera.rotation.transpose();
    Level(-base_from_world * inertial.gravity->normalized(), *inertial.gravity_sigma);
  }
  Matrix6 covariance = pose_.covariance;
  if (errors != nullptr)
    covariance += UncertainMotion{{}, errors->jitter}.CarriedTo(base_from_camera_).covariance;
  covariance = InRosOrder(covariance, pose_.first_from_last.rotation);
  covariance.topLeftCorner<3, 3>() += stretch_ * stretch_.transpose();
  estimate.base = {pose_.first_from_last, covariance, twist};
}

// Between two located frames, only the drift lasts.
Twist BaseOdometry::Follow(const PoseErrors* errors, const Motion& motion, double seconds) {
  const auto [step, covariance] =
      UncertainMotion{motion.previous_from_current, motion.covariance}.CarriedTo(base_from_camera_);
  if (errors != nullptr) {
    Advance(
        UncertainMotion{motion.previous_from_current, errors->drift}.CarriedTo(base_from_camera_),
        errors->scale_sigma);
  } else {
    Advance({step, covariance}, 0);
  }
  return TwistOf(is_planar_ ? Flattened(step) : step, covariance, seconds);
}

void BaseOdometry::Advance(UncertainMotion step, double scale_sigma) {
  if (is_planar_) step.first_from_last = Flattened(step.first_from_last);
  stretch_ += scale_sigma * pose_.first_from_last.rotation * step.first_from_last.translation;
  pose_.Append(step);
}

// The turn is the best guess that there is. The way has no known length, so the base stays.
void BaseOdometry::BridgeGap(const Estimate& estimate) {
  const double seconds =
      std::min(std::abs(SecondsBetween(last_->timestamp_ns, estimate.timestamp_ns)), kLongestGapS);
  const Matrix3 turn =
      last_->world_from_camera.rotation.transpose() * estimate.world_from_camera.rotation;
  Matrix6 covariance = MotionModel::Uncertainty(seconds);
  covariance.diagonal().tail<3>().array() += std::pow(speed_ * seconds, 2);
  Advance(
      {{base_from_camera_.rotation * turn * base_from_camera_.rotation.transpose()}, covariance},
      0);
}

// Successive estimates of gravity share their evidence, so a better one replaces the tilt, and is
// not averaged with it. `up` is in the base's frame.
void BaseOdometry::Level(const Vector3& up, double sigma) {
  Matrix6& covariance = pose_.covariance;
  const Matrix3 tilting = Matrix3::Identity() - up * up.transpose();
  if (!(2 * sigma * sigma <= (tilting * covariance.topLeftCorner<3, 3>()).trace())) return;
  Matrix3& rotation = pose_.first_from_last.rotation;
  const Vector3 was_up = rotation.row(2);
  const Vector3 axis = up.cross(was_up);
  rotation *=
      ExpRotation(std::atan2(axis.norm(), up.dot(was_up)) *
                  (axis.norm() > 1e-12 ? axis.normalized() : Vector3(TangentBasis(up).col(0))));
  Matrix6 kept = Matrix6::Identity();
  kept.topLeftCorner<3, 3>() -= tilting;
  covariance = (kept * covariance * kept.transpose()).eval();
  covariance.topLeftCorner<3, 3>() += sigma * sigma * tilting;
}

void BaseOdometry::Persist(Archive& archive) {
  archive(pose_, stretch_, last_, speed_, is_unbroken_, was_located_);
  archive.Require(last_ || !is_unbroken_);
}

}  // namespace reckon
