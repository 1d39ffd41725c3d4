#pragma once

#include <span>

#include "absl/status/status.h"
#include "reckon/core/geometry/rig.h"
#include "reckon/core/sensors/input_kind.h"

namespace reckon {

// Metres. Far beyond any sensor, so that a wrong unit gets its warning, yet safe to square.
inline constexpr float kNearestDepth = 1e-6F;
inline constexpr float kFarthestDepth = 1e6F;

// The field of Frame that holds a kind.
const char* InputField(InputKind kind);

// Checks a frame's content against the rig. The error names the field at fault.
absl::Status CheckFrame(const Frame& frame, const Rig& rig);

// Checks that `field` has one image for each camera, of its size or empty.
absl::Status CheckImages(const char* field, std::span<const GrayImage> images, const Rig& rig);

}  // namespace reckon
