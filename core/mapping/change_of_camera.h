#pragma once

#include "reckon/core/mapping/local_map.h"

namespace reckon {

// Makes a map that one camera built into what a better model of that camera would have built from
// the same pixels. The newest keyframe stays where it is, and the oldest ones are dropped.
void ChangeCamera(const Camera& before, const Camera& after, LocalMap& map);

}  // namespace reckon
