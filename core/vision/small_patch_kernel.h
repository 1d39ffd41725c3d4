#pragma once

#include <array>

#include "reckon/core/base/image.h"

// The vector loops on 8x8 patches.
namespace reckon::small_patch {

inline constexpr int kSide = 8;
// From a patch's first pixel to its centre.
inline constexpr float kHalf = 3.5F;

// Values and gradients all have zero mean, which makes a match blind to brightness.
struct Template {
  std::array<float, size_t{kSide} * kSide> values;
  std::array<float, size_t{kSide} * kSide> gradient_x;
  std::array<float, size_t{kSide} * kSide> gradient_y;
  // Sums of products: values with themselves, xx, xy, yy, then x and y with the values.
  float energy, xx, xy, yy, xv, yv;
};

// Samples `image` at (warp[0], warp[1]) + x (warp[2], warp[3]) + y (warp[4], warp[5]) around the
// centre. Beyond the edge, the edge repeats.
void Cut(const GrayImage& image, const std::array<float, 6>& warp, Template& patch);

// The sums that one Lucas-Kanade step needs.
struct Products {
  // Of the image's pixels about their mean, then with the values and each gradient.
  float energy, values, gradient_x, gradient_y;
};

// With the patch's first pixel at (x, y), from which nine pixels must fit each way.
Products Compare(const Template& patch, const GrayImage& image, float x, float y);

// The places within `reach` in x and y of the segment from `start` to `start` + `span`.
struct Band {
  std::array<float, 2> start, span;
  float reach;
};

// Of the patch's first pixel.
struct Place {
  int x = 0;
  int y = 0;
  // The square of the correlation times the patch's energy. Zero if none is positive.
  float score = 0;
};

// The best whole-pixel place in the band at which the patch fits into the image.
Place Scan(const Template& patch, const GrayImage& image, const Band& band);

}  // namespace reckon::small_patch
