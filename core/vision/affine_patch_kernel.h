#pragma once

#include <array>

#include "reckon/core/base/image.h"

// The vector loops of AffinePatch.
namespace reckon::patch_kernel {

// A patch is the disc of this many pixels within a 12x12 square: a multiple of every vector width.
inline constexpr int kPixels = 112;
inline constexpr int kSide = 12;
inline constexpr float kRadius = 5.5F;

using Values = std::array<float, kPixels>;

// Each pixel's offset from the patch's centre.
struct alignas(64) Pattern {
  Values x;
  Values y;
};

inline constexpr Pattern kPattern = [] {
  Pattern pattern{};
  size_t count = 0;
  for (int row = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; ++column) {
      const float x = static_cast<float>(column) - kRadius;
      const float y = static_cast<float>(row) - kRadius;
      if (x * x + y * y > 36) continue;
      pattern.x.at(count) = x;
      pattern.y.at(count++) = y;
    }
  }
  return pattern;
}();

// A patch's pixels and gradients, in the order of kPattern.
struct Template {
  Values values;  // With zero mean.
  Values gradient_x;
  Values gradient_y;
};

// A pixel's row of the Jacobian: gx, gy, gx x, gy x, gx y, gy y, value, 1.
inline constexpr int kColumns = 8;

// The Jacobian's Gram matrix.
std::array<std::array<float, kColumns>, kColumns> Gram(const Template& patch);

// Samples the image at (warp[0], warp[1]) + x (warp[2], warp[3]) + y (warp[4], warp[5]), which must
// stay inside it. Returns the samples' products with each column, then with themselves.
std::array<float, kColumns + 1> Correlate(const Template& patch, const GrayImage& image,
                                          const std::array<float, 6>& warp);

}  // namespace reckon::patch_kernel
