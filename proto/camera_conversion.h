#pragma once

#include "reckon/core/geometry/camera.h"
#include "reckon/v1/geometry.pb.h"

namespace reckon {

// The error names the field at fault.
absl::StatusOr<Camera> ReadCamera(const v1::Camera& message);

void WriteCamera(const Intrinsics& lens, v1::Camera& message);

}  // namespace reckon
