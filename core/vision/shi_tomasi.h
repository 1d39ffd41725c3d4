#pragma once

#include <array>
#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

struct ScoredPixel {
  Vector2 pixel = Vector2::Zero();
  // The smaller eigenvalue of the mean squared gradient over 3x3 pixels.
  float score = 0;
};

// Shi and Tomasi's corners. Holds buffers only; not thread-safe.
class ShiTomasiDetector {
 public:
  // The best pixel of each square cell if it scores over `threshold`, best first, at least `border`
  // (2 or more) pixels inside the image.
  std::vector<ScoredPixel> Detect(const GrayImage& image, int cell_size, int border,
                                  float threshold);

 private:
  std::array<Image<float>, 3> products_;
  Image<float> scores_;
};

}  // namespace reckon
