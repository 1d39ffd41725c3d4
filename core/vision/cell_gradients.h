#pragma once

#include "reckon/core/base/image.h"

// Sums over the 8x8 cells of images whose sides are multiples of that. A gradient is the difference
// of a pixel's two neighbours, and there is none along the image's edge.
namespace reckon::cell_gradients {

inline constexpr int kCellSide = 8;

// Three values for each cell: the sums of the gradients' products xx, xy and yy.
Image<float> Products(const GrayImage& image);
Image<float> Products(const Image<uint16_t>& image);

// One for each cell: the sum of the dot products of one image's gradients with the other's.
Image<float> DotProducts(const GrayImage& first, const GrayImage& second);

}  // namespace reckon::cell_gradients
