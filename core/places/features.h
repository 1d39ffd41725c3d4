#pragma once

#include "reckon/core/places/place.h"

namespace reckon {

// Up to `count` ORB features at several scales, spread evenly and without distances.
Place DescribeFeatures(const GrayImage& image, const Camera& camera, const Mask& mask, int count);

}  // namespace reckon
