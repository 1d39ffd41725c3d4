#pragma once

#include <array>
#include <vector>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Appends the up to eight rig_from_world that put each point on its ray: from a centre, along a
// unit bearing, both in the rig's frame.
void SolveGeneralizedP3P(const std::array<Vector3, 3>& centres,
                         const std::array<Vector3, 3>& bearings,
                         const std::array<Vector3, 3>& points, std::vector<Rigid>& solutions);

}  // namespace reckon
