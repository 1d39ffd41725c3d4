#include "reckon/proto/geometry_conversion.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon {

Vector3 ReadVector(const v1::Vector3& message) { return {message.x(), message.y(), message.z()}; }

absl::StatusOr<Matrix3> ReadRotation(const v1::Quaternion& message) {
  const Eigen::Quaterniond quaternion(message.w(), message.x(), message.y(), message.z());
  if (!(std::abs(quaternion.norm() - 1) <= 0.01)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "must be a unit quaternion (w = 1 is no rotation), but its norm is ", quaternion.norm()));
  }
  return quaternion.normalized().toRotationMatrix();
}

absl::StatusOr<Rigid> ReadTransform(const v1::Transform& message) {
  Rigid transform;
  transform.translation = ReadVector(message.translation());
  if (message.has_rotation()) {
    RECKON_RETURN_IF_ERROR(
        AssignField("rotation", ReadRotation(message.rotation()), transform.rotation));
  }
  return transform;
}

std::optional<Rigid> BaseFromCamera(const v1::Rig& rig) {
  const absl::StatusOr<Rigid> mount = ReadTransform(rig.base_from_camera());
  return rig.has_base_from_camera() && mount.ok() ? std::optional(*mount) : std::nullopt;
}

void Write(const Vector3& vector, v1::Vector3& message) {
  message.set_x(vector.x());
  message.set_y(vector.y());
  message.set_z(vector.z());
}

void Write(const Rigid& transform, v1::Transform& message) {
  Eigen::Quaterniond quaternion(transform.rotation);
  if (quaternion.w() < 0) quaternion.coeffs() *= -1;
  v1::Quaternion& rotation = *message.mutable_rotation();
  rotation.set_w(quaternion.w());
  rotation.set_x(quaternion.x());
  rotation.set_y(quaternion.y());
  rotation.set_z(quaternion.z());
  Write(transform.translation, *message.mutable_translation());
}

v1::Transform& CameraFromFirstIn(v1::Rig& rig, int camera) {
  if (camera == 1) return *rig.mutable_cam2_from_cam1();
  while (rig.extra_from_cam1_size() < camera - 1) rig.add_extra_from_cam1();
  return *rig.mutable_extra_from_cam1(camera - 2);
}

void KeepFirstCameras(int count, v1::Rig& rig) {
  while (rig.cameras_size() > count) rig.mutable_cameras()->RemoveLast();
  while (rig.extra_from_cam1_size() > std::max(0, count - 2))
    rig.mutable_extra_from_cam1()->RemoveLast();
  if (count < 2) rig.clear_cam2_from_cam1();
}

}  // namespace reckon
