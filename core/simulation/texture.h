#pragma once

#include <cstdint>

#include "reckon/core/base/image.h"

namespace reckon {

// A tiling pattern of overlapping shapes of all sizes, which has corners at every scale as real
// surfaces do. Immutable.
class Texture {
 public:
  static constexpr int kSize = 1024;

  // The level of size s starts at row kRowsPerSize * s of the atlas.
  static constexpr int kRowsPerSize = 2;

  explicit Texture(uint64_t seed);

  // Each level halves the last, down to 4 texels, and repeats its first row and column at the end.
  const GrayImage& atlas() const { return atlas_; }

 private:
  GrayImage atlas_;
};

}  // namespace reckon
