#pragma once

#include <array>
#include <vector>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

using FiveBearings = std::array<Vector3, 5>;

// Nistér's solver. Appends each cam2_from_cam1, with a unit translation, under which the five pairs
// of unit bearings meet in front of both cameras. Pairs within `parallel_angle` of parallel may
// meet on either side.
void SolveFivePoint(const FiveBearings& first, const FiveBearings& second, double parallel_angle,
                    std::vector<Rigid>& poses);

// The four poses of an exact essential matrix.
std::array<Rigid, 4> PosesOfEssential(const Matrix3& essential);

}  // namespace reckon
