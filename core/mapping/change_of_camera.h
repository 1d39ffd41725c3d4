#pragma once

#include "reckon/core/mapping/local_map.h"

namespace reckon {

// Gives a map the sightings that a better model of its camera makes of the same pixels, and poses
// from which bundle adjustment can fit them. The newest keyframe stays where it is.
void ChangeCamera(const Camera& before, const Camera& after, LocalMap& map);

}  // namespace reckon
