#pragma once

#include <vector>

#include "reckon/core/base/image.h"

namespace reckon {

struct FastCorner {
  int x = 0;
  int y = 0;
  // The contrast, in grey levels, that nine neighbouring pixels of the ring all reach.
  int score = 0;

  bool operator==(const FastCorner&) const = default;
};

// FAST-9 corners with non-maximum suppression. Holds buffers only; not thread-safe.
class FastDetector {
 public:
  // A corner is the strongest within this many pixels in x and y. The first of equals wins.
  static constexpr int kSuppressionRadius = 5;

  // Corners with a score over `threshold`, in raster order, at least `border` (8 or more) pixels
  // inside the image.
  std::vector<FastCorner> Detect(const GrayImage& image, int threshold, int border);

 private:
  GrayImage scores_;
  GrayImage row_maxima_;
};

}  // namespace reckon
