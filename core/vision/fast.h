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
  // A corner is the strongest within `radius` pixels in x and y, up to 5. The first of equals wins.
  explicit FastDetector(int radius = 5) : radius_(radius) {}

  // Corners with a score over `threshold`, in raster order, at least `border` (8 or more) pixels
  // inside the image.
  std::vector<FastCorner> Detect(const GrayImage& image, int threshold, int border);

 private:
  int radius_;
  GrayImage scores_;
  GrayImage row_maxima_;
};

}  // namespace reckon
