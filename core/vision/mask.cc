#include "reckon/core/vision/mask.h"

#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {

Mask::Mask(const GrayImage& image, int margin) {
  if (image.empty()) return;
  allowed_.Resize(image.width(), image.height());
  cv::erode(AsMat(image), AsMat(allowed_), cv::Mat::ones(2 * margin + 1, 2 * margin + 1, CV_8U));
}

}  // namespace reckon
