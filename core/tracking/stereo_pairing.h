#pragma once

#include "reckon/core/geometry/rig.h"
#include "reckon/core/mapping/stereo_pair.h"
#include "reckon/core/vision/pyramid.h"

namespace reckon {

// Looks for the `first` pixel of an even sample of `points` in the second image. It searches well
// to both sides of the epipolar line, and where the distance is not known beyond infinity too.
StereoPairs PairImages(const Rig& rig, const Pyramid& first, const Pyramid& second,
                       const std::vector<StereoPair>& points);

}  // namespace reckon
