#pragma once

#include <array>
#include <vector>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Appends the up to four camera_from_world that put each point on its unit bearing.
void SolveP3P(const std::array<Vector3, 3>& bearings, const std::array<Vector3, 3>& points,
              std::vector<Rigid>& solutions);

bool AreOnALine(const std::array<Vector3, 3>& points);

// The b_from_a that takes a triangle onto a congruent one.
Rigid AlignTriangles(const std::array<Vector3, 3>& in_b, const std::array<Vector3, 3>& in_a);

}  // namespace reckon
