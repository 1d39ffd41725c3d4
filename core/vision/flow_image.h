#pragma once

#include <utility>

#include "reckon/core/base/image.h"

namespace reckon {

// The built-in flow is computed at this size.
std::pair<int, int> FlowImageSize(int width, int height);

GrayImage ReduceForFlow(const GrayImage& image, std::pair<int, int> size);

}  // namespace reckon
