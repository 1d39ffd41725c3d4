#include "reckon/core/vision/flow_image.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {
namespace {

// Flow's cost is linear in the pixels.
constexpr double kMaxPixels = 90000;
constexpr int kMinSide = 48;

}  // namespace

std::pair<int, int> FlowImageSize(int width, int height) {
  const double scale =
      std::min(1.0, std::max(std::sqrt(kMaxPixels / width / height),
                             static_cast<double>(kMinSide) / std::min(width, height)));
  return {std::lround(scale * width), std::lround(scale * height)};
}

GrayImage ReduceForFlow(const GrayImage& image, std::pair<int, int> size) {
  const auto [width, height] = size;
  GrayImage reduced(width, height);
  if (size == std::pair(image.width(), image.height())) return image;
  // A mean over each pixel's area costs four times as much, at any ratio but a whole one.
  cv::Mat smooth = AsMat(image);
  while (smooth.cols >= 2 * width && smooth.rows >= 2)
    cv::resize(smooth, smooth, smooth.size() / 2);
  if (smooth.cols > 1.3 * width) {
    cv::Mat blurred;
    cv::GaussianBlur(smooth, blurred, {3, 3}, 0.3 * smooth.cols / width);
    smooth = blurred;
  }
  cv::resize(smooth, AsMat(reduced), {reduced.width(), reduced.height()});
  return reduced;
}

}  // namespace reckon
