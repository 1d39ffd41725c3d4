#include "reckon/core/vision/dense_flow.h"

#include <cmath>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {
namespace {

// Flow's cost is linear in the pixels.
constexpr double kMaxPixels = 125000;
constexpr int kMinSide = 48;

}  // namespace

struct DenseFlow::Engine {
  cv::Ptr<cv::DISOpticalFlow> dis = cv::DISOpticalFlow::create(cv::DISOpticalFlow::PRESET_FAST);
};

DenseFlow::DenseFlow() : engine_(std::make_unique<Engine>()) {
  engine_->dis->setFinestScale(0);
  engine_->dis->setPatchStride(4);
  engine_->dis->setGradientDescentIterations(12);
  engine_->dis->setVariationalRefinementIterations(0);
}

DenseFlow::~DenseFlow() = default;

std::pair<int, int> DenseFlow::ReducedSize(int width, int height) {
  const double scale =
      std::min(1.0, std::max(std::sqrt(kMaxPixels / width / height),
                             static_cast<double>(kMinSide) / std::min(width, height)));
  return {std::lround(scale * width), std::lround(scale * height)};
}

GrayImage DenseFlow::Reduce(const GrayImage& image) {
  const auto [width, height] = ReducedSize(image.width(), image.height());
  GrayImage reduced(width, height);
  cv::resize(AsMat(image), AsMat(reduced), {reduced.width(), reduced.height()}, 0, 0,
             cv::INTER_AREA);
  return reduced;
}

FlowField DenseFlow::Compute(const GrayImage& from, const GrayImage& to) {
  const cv::Size size(from.width(), from.height());
  cv::Mat shifts;
  engine_->dis->calc(AsMat(from), AsMat(to), shifts);
  FlowField flow{{size.width, size.height}, {size.width, size.height}};
  // A patch that leaves the image has nothing to match.
  const cv::Rect2f inside(2, 2, static_cast<float>(size.width - 5),
                          static_cast<float>(size.height - 5));
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      const cv::Point2f shift = shifts.at<cv::Point2f>(y, x);
      const bool valid = inside.contains(shift + cv::Point2f(cv::Point(x, y)));
      flow.u.at(x, y) = valid ? shift.x : NAN;
      flow.v.at(x, y) = valid ? shift.y : NAN;
    }
  }
  return flow;
}

}  // namespace reckon
