#pragma once

#include <optional>

#include "reckon/core/base/image.h"

namespace reckon {

// The grey level of an image's corners, if at least three of them are dark.
std::optional<int> BlackOfCorners(const GrayImage& image);

// Non-zero where a thumbnail is above `black` by more than noise and glare give, times `factor`.
GrayImage LitPixels(const GrayImage& thumbnail, int black, double factor = 1);

// Finds a lens's image circle, or a picture between two bars, in a thumbnail whose surround is
// `black`. The result is non-zero inside it. Darkness alone does not do: the lit region must end in
// a sharp rim, along half of a large outline near the middle.
std::optional<GrayImage> FindViewOutline(const GrayImage& thumbnail, int black);

}  // namespace reckon
