#pragma once

#include "absl/status/statusor.h"
#include "reckon/core/geometry/rigid.h"
#include "reckon/v1/geometry.pb.h"

// Between the API's vectors and transforms and the core's, for the server and the reckon command.
namespace reckon {

Vector3 ReadVector(const v1::Vector3& message);
absl::StatusOr<Matrix3> ReadRotation(const v1::Quaternion& message);
absl::StatusOr<Rigid> ReadTransform(const v1::Transform& message);

void Write(const Vector3& vector, v1::Vector3& message);
void Write(const Rigid& transform, v1::Transform& message);

}  // namespace reckon
