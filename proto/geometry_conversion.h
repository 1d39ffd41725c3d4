#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "reckon/core/geometry/rigid.h"
#include "reckon/v1/geometry.pb.h"

// Between the API's vectors and transforms and the core's, for the server and the reckon command.
namespace reckon {

Vector3 ReadVector(const v1::Vector3& message);
absl::StatusOr<Matrix3> ReadRotation(const v1::Quaternion& message);
absl::StatusOr<Rigid> ReadTransform(const v1::Transform& message);

// Empty if the rig has none, or a malformed one.
std::optional<Rigid> BaseFromCamera(const v1::Rig& rig);

void Write(const Vector3& vector, v1::Vector3& message);
void Write(const Rigid& transform, v1::Transform& message);

// Where a rig keeps the transform from its first camera to a later one. Cameras count from 0, and
// are placed in order.
v1::Transform& CameraFromFirstIn(v1::Rig& rig, int camera);
// Leaves the first so many cameras, and their transforms.
void KeepFirstCameras(int count, v1::Rig& rig);

}  // namespace reckon
