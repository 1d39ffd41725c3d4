#pragma once

#include "reckon/core/geometry/rig.h"
#include "reckon/core/geometry/sighting.h"
#include "reckon/core/mapping/stereo_pair.h"
#include "reckon/core/vision/pyramid.h"

namespace reckon {

// Looks for the `first` pixel of an even sample of `points` in the second image. It searches well
// to both sides of the epipolar line, and where the distance is not known beyond infinity too.
StereoPairs PairImages(const Rig& rig, const Pyramid& first, const Pyramid& second,
                       const std::vector<StereoPair>& points);

// The inverse distance of the point that a rig's two cameras saw. Empty if their rays do not meet.
std::optional<double> TriangulatePair(const Sighting& first, const Sighting& second);

}  // namespace reckon
