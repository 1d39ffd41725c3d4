#include "reckon/core/vision/mask.h"

#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {

Mask::Mask(const GrayImage& image, int margin) {
  if (image.empty()) return;
  allowed_.Resize(image.width(), image.height());
  cv::erode(AsMat(image), AsMat(allowed_), cv::Mat::ones(2 * margin + 1, 2 * margin + 1, CV_8U));
}

void Mask::ExcludeCells(GrayImage cells, int cell_size, int top) {
  excluded_ = {cv::countNonZero(AsMat(cells)) > 0 ? std::move(cells) : GrayImage(), cell_size, top};
}

void Mask::ExcludeBorder(GrayImage cells, int cell_size) {
  border_ = {std::move(cells), cell_size};
}

}  // namespace reckon
