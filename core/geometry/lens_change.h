#pragma once

#include <optional>

#include "reckon/core/geometry/camera.h"

namespace reckon {

// How a lens differs from a given camera's: the logarithm of the ratio of their focal lengths, and
// the difference of their first radial coefficients.
using LensChange = Vector2;

// Empty if that is no camera.
std::optional<Camera> WithLensChange(const Camera& camera, const LensChange& change);

}  // namespace reckon
