#pragma once

#include <vector>

#include "reckon/core/geometry/rig.h"

namespace reckon {

// The cameras of a checked rig that see a fair part of what `camera` does, from far enough beside
// it to measure depths. The most useful comes first.
std::vector<int> StereoPartners(const Rig& rig, int camera);

// Whether it has two cameras, and they overlap.
bool IsStereoPair(const Rig& rig);

}  // namespace reckon
