#include "reckon/core/vision/pyramid.h"

#include <algorithm>
#include <utility>

#include "reckon/core/vision/halving.h"

namespace reckon {

void Pyramid::Build(GrayImage image, const ImageQuality& quality) {
  quality_ = quality;
  constexpr int kSmallestSide = 20;
  int count = 1;
  while (count < kMaxLevels && std::min(image.width(), image.height()) >> count >= kSmallestSide)
    ++count;
  levels_.resize(count);
  levels_[0] = std::move(image);
  for (int k = 1; k < count; ++k) Halve(levels_[k - 1], levels_[k]);
}

}  // namespace reckon
