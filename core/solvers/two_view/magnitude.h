#pragma once

#include <span>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// A point of known distance in the first view, and its sighting in the second.
struct RangedMatch {
  Vector3 bearing;
  double inverse_distance = 0;
  Sighting sighting;
};

// The 1-DoF estimator of Concha et al.: the length of the translation that minimises the robust
// reprojection error, given the rotation and the direction of `unit_pose`. The direction's sign is
// arbitrary at low parallax, so the length may be negative, and starts from `translation_guess`
// along it.
double EstimateMagnitude(std::span<const RangedMatch> matches, const Rigid& unit_pose,
                         const Vector3& translation_guess);

}  // namespace reckon
