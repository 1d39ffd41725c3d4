#include "reckon/core/vision/dense_flow.h"

#include <cmath>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {

struct DenseFlow::Engine {
  cv::Ptr<cv::DISOpticalFlow> dis = cv::DISOpticalFlow::create(cv::DISOpticalFlow::PRESET_FAST);
};

DenseFlow::DenseFlow() : engine_(std::make_unique<Engine>()) {
  engine_->dis->setFinestScale(0);
  // More steps for each patch help more than more patches do.
  engine_->dis->setPatchStride(6);
  engine_->dis->setGradientDescentIterations(20);
  engine_->dis->setVariationalRefinementIterations(0);
}

DenseFlow::~DenseFlow() = default;

FlowField DenseFlow::Compute(const GrayImage& from, const GrayImage& to) {
  const cv::Size size(from.width(), from.height());
  cv::Mat shifts;
  engine_->dis->calc(AsMat(from), AsMat(to), shifts);
  FlowField flow{{size.width, size.height}, {size.width, size.height}};
  // A patch that leaves the image has nothing to match.
  const cv::Rect2f inside(2, 2, static_cast<float>(size.width - 5),
                          static_cast<float>(size.height - 5));
  for (int y = 0; y < size.height; ++y) {
    const cv::Point2f* row = shifts.ptr<cv::Point2f>(y);
    float* u = flow.u.row(y);
    float* v = flow.v.row(y);
    for (int x = 0; x < size.width; ++x) {
      const bool valid = inside.contains(row[x] + cv::Point2f(cv::Point(x, y)));
      u[x] = valid ? row[x].x : NAN;
      v[x] = valid ? row[x].y : NAN;
    }
  }
  return flow;
}

}  // namespace reckon
