#include "reckon/client/ros/robot_frames.h"

#include "reckon/core/base/time.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::ros {
namespace {

// So that a filter ignores a twist that is not known.
constexpr double kUnknownVariance = 1e6;
// Until gravity is known, z may not be up. An IMU that has not shown it by then may never.
constexpr double kMaxWaitForGravityS = 2;

Rigid PoseOf(const v1::Transform& message) { return ReadTransform(message).value_or(Rigid()); }

Matrix6 CovarianceOf(const google::protobuf::RepeatedField<double>& values) {
  if (values.size() != Matrix6::SizeAtCompileTime) return kUnknownVariance * Matrix6::Identity();
  return Matrix6::Map(values.data());
}

// The frame of the base that held a camera, and with gravity the level one nearest to that.
Rigid LevelFrameOf(Rigid base_from_camera, const std::optional<Vector3>& down) {
  if (!down) return base_from_camera;
  const Vector3 up = -(base_from_camera.rotation * *down).normalized();
  const Vector3 axis = up.cross(Vector3::UnitZ());
  return Rigid{ExpRotation(std::atan2(axis.norm(), up.z()) *
                           (axis.isZero() ? Vector3::UnitX() : axis.normalized()))} *
         base_from_camera;
}

}  // namespace

Rigid BaseAtCamera() { return {(Matrix3() << 0, 0, 1, -1, 0, 0, 0, -1, 0).finished()}; }

void RobotFrames::StartSession(const v1::Rig& rig, const std::optional<SavedMap>& map) {
  base_from_camera_ = PoseOf(rig.base_from_camera());
  is_levelled_ = rig.has_imu() && !rig.wheels().planar();
  map_from_saved_.reset();
  if (map) map_from_saved_ = LevelFrameOf(map->base_from_camera, map->down);
  waiting_since_ns_.reset();
  odom_from_session_.reset();
  map_from_session_.reset();
  if (last_) earlier_covariance_ = last_->pose_covariance;
}

Rigid RobotFrames::Joining(const Rigid& first, const std::optional<Rigid>& last) const {
  if (!last) return {};
  Matrix3 turn = last->rotation * first.rotation.transpose();
  // Gravity has the word on roll and pitch.
  if (is_levelled_)
    turn = ExpRotation(std::atan2(turn(1, 0) - turn(0, 1), turn(0, 0) + turn(1, 1)) *
                       Vector3::UnitZ());
  return {turn, last->translation - turn * first.translation};
}

std::optional<Rigid> RobotFrames::FindInMap(const v1::Estimate& estimate) {
  const Rigid camera_from_base = base_from_camera_.Inverse();
  if (map_from_saved_) {
    const v1::Localisation& found = estimate.localisation();
    if (!found.has_map_from_camera() || !found.metric()) return std::nullopt;
    return *map_from_saved_ * PoseOf(found.map_from_camera()) * camera_from_base;
  }
  if (!estimate.has_map()) return std::nullopt;
  const Rigid corrected_from_world = PoseOf(estimate.map().map_from_world());
  Rigid world_from_camera = PoseOf(estimate.world_from_camera());
  world_from_camera.translation *= estimate.map().scale();
  std::optional<Vector3> down;
  if (is_levelled_ && estimate.inertial().has_gravity())
    down = corrected_from_world.rotation * ReadVector(estimate.inertial().gravity());
  const Rigid pose = LevelFrameOf(base_from_camera_, down) * corrected_from_world *
                     world_from_camera * camera_from_base;
  if (!map_from_session_) map_from_session_ = Joining(pose, last_in_map_);
  return last_in_map_ = *map_from_session_ * pose;
}

std::optional<BaseMotion> RobotFrames::Follow(const v1::Estimate& estimate) {
  map_from_base_.reset();
  if (!estimate.has_base()) return std::nullopt;
  if (!is_levelled_ || estimate.inertial().has_gravity()) {
    waiting_since_ns_.reset();
  } else {
    if (!waiting_since_ns_) waiting_since_ns_ = estimate.timestamp_ns();
    if (std::abs(SecondsBetween(*waiting_since_ns_, estimate.timestamp_ns())) <
        kMaxWaitForGravityS) {
      odom_from_session_.reset();
      return std::nullopt;
    }
  }
  const v1::BaseState& base = estimate.base();
  const Rigid pose = PoseOf(base.odom_from_base());
  if (!odom_from_session_)
    odom_from_session_ = Joining(pose, last_ ? std::optional(last_->pose) : std::nullopt);
  Matrix6 turn = Matrix6::Zero();
  turn.topLeftCorner<3, 3>() = turn.bottomRightCorner<3, 3>() = odom_from_session_->rotation;
  BaseMotion motion{
      *odom_from_session_ * pose,
      earlier_covariance_ + turn * CovarianceOf(base.pose_covariance()) * turn.transpose()};
  motion.twist << ReadVector(base.linear_velocity()), ReadVector(base.angular_velocity());
  motion.twist_covariance = CovarianceOf(base.twist_covariance());
  map_from_base_ = FindInMap(estimate);
  return last_ = motion;
}

Rigid RobotFrames::InSavedMap(const Rigid& map_from_base) const {
  return map_from_saved_.value_or(Rigid()).Inverse() * map_from_base * base_from_camera_;
}

}  // namespace reckon::ros
