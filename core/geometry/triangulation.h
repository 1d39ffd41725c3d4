#pragma once

#include <span>
#include <vector>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// A sighting with the pose that it was made from. Both must outlive it.
struct PosedSighting {
  const Rigid* world_from_camera = nullptr;
  const Sighting* sighting = nullptr;
};

// The landmark of least reprojection error, started from the midpoint of the first ray and the one
// furthest from it. A point behind the cameras is put at infinity in front. Needs one view or more.
// It keeps the prior of `earlier`.
Landmark Triangulate(std::span<const PosedSighting> views, const Landmark& earlier = {});

// In standard deviations; very large for a point behind the view.
double ReprojectionError(const Landmark& landmark, const PosedSighting& view);

// Triangulates again and again without the worst view, until the mean error is at most `max_error`.
// Returns the indices of the views kept, or none if that would leave fewer than two.
std::vector<int> TriangulateRobustly(std::span<const PosedSighting> views, double max_error,
                                     Landmark& landmark);

}  // namespace reckon
