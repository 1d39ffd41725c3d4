#pragma once

#include <string>

#include "reckon/core/base/image.h"

namespace reckon {

// A JPEG file whose longer side is at most `side` pixels.
std::string ThumbnailOf(const GrayImage& image, int side);

}  // namespace reckon
