#pragma once

#include <vector>

#include "reckon/core/vision/conditioning.h"

namespace reckon {

// An image and its halvings. Pixel p of the image is pixel p / 2^level of a level.
class Pyramid {
 public:
  static constexpr int kMaxLevels = 5;

  // Reuses the buffers of the last build.
  void Build(GrayImage image, const ImageQuality& quality = {});

  bool empty() const { return levels_.empty(); }
  int levels() const { return static_cast<int>(levels_.size()); }
  const GrayImage& level(int index) const { return levels_[index]; }
  const ImageQuality& quality() const { return quality_; }

 private:
  ImageQuality quality_;
  std::vector<GrayImage> levels_;
};

}  // namespace reckon
