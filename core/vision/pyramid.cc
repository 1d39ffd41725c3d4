#include "reckon/core/vision/pyramid.h"

#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {

void Pyramid::Build(GrayImage image, const ImageQuality& quality) {
  quality_ = quality;
  constexpr int kSmallestSide = 20;
  int count = 1;
  while (count < kMaxLevels && std::min(image.width(), image.height()) >> count >= kSmallestSide)
    ++count;
  levels_.resize(count);
  levels_[0] = std::move(image);
  for (int k = 1; k < count; ++k) {
    levels_[k].Resize((levels_[k - 1].width() + 1) / 2, (levels_[k - 1].height() + 1) / 2);
    cv::pyrDown(AsMat(levels_[k - 1]), AsMat(levels_[k]));
  }
}

}  // namespace reckon
