#pragma once

#include <array>
#include <vector>

#include "reckon/core/vision/mask.h"

namespace reckon {

// A pixel in each of two images.
using PixelPair = std::array<Vector2, 2>;

// Matches ORB features between two views of one camera, at any shift, roll and zoom. Some matches
// are wrong. It costs several ordinary frames, so it is for when prediction has failed.
std::vector<PixelPair> MatchWidely(const GrayImage& from, const GrayImage& to, const Mask& mask);

}  // namespace reckon
