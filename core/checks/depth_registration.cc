#include "reckon/core/checks/depth_registration.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon {
namespace {

// Both images are compared at this width, so a shift of one is 0.6% of theirs.
constexpr int kComparedWidth = 160;
constexpr int kMaxShift = 16;
constexpr int kShifts = 2 * kMaxShift + 1;
// A depth sensor's view is up to half again as wide as the camera's, or as much narrower.
constexpr int kMaxZoomSteps = 14;
constexpr int kZooms = 2 * kMaxZoomSteps + 1;
constexpr double kZoomStep = 1.03;
// As a share of the depth.
constexpr float kMinDepthStep = 0.08F;
constexpr size_t kEdgesOfFrame = 100;
// A few strong edges must not outweigh the rest.
constexpr double kFullContrast = 40;
constexpr float kEdgeMemory = 0.97F;
constexpr double kEdgesToJudge = 300;
constexpr double kClearGain = 1.15;

double ZoomOf(int index) { return std::pow(kZoomStep, index - kMaxZoomSteps); }

// Where the depth steps from left to right, also across the narrow shadow that a step casts.
std::vector<cv::Point> StepsAlongRows(const cv::Mat& depth) {
  std::vector<cv::Point> steps;
  for (int y = 0; y < depth.rows; ++y) {
    const auto* row = depth.ptr<float>(y);
    for (int x = 1, last = 0; x < depth.cols; ++x) {
      if (row[x] == 0) continue;
      if (row[last] > 0 && x - last <= 3 &&
          std::abs(row[x] - row[last]) > kMinDepthStep * std::min(row[x], row[last]))
        steps.emplace_back(row[x] < row[last] ? x : last, y);
      last = x;
    }
  }
  return steps;
}

// Returns how many edges it used.
int AddContrasts(const cv::Mat& image, const cv::Mat& depth, std::vector<float>& contrasts) {
  cv::Mat contrast;
  cv::Sobel(image, contrast, CV_32F, 1, 0, 1);
  contrast = cv::min(cv::abs(contrast), kFullContrast);
  // Beyond the image an edge finds what any place would give.
  const auto mean = static_cast<float>(cv::mean(contrast)[0]);
  const cv::Point2d middle((image.cols - 1) / 2.0, (image.rows - 1) / 2.0);
  const std::vector<cv::Point> steps = StepsAlongRows(depth);
  const size_t stride = 1 + steps.size() / kEdgesOfFrame;
  for (int zoom = 0; zoom < kZooms; ++zoom) {
    const double factor = ZoomOf(zoom);
    float* sums = &contrasts[static_cast<size_t>(zoom) * kShifts];
    for (size_t i = 0; i < steps.size(); i += stride) {
      const cv::Point at = middle + factor * (cv::Point2d(steps[i]) - middle);
      const float* row = at.y >= 0 && at.y < image.rows ? contrast.ptr<float>(at.y) : nullptr;
      for (int shift = 0, x = at.x - kMaxShift; shift < kShifts; ++shift, ++x)
        sums[shift] += row != nullptr && x >= 0 && x < image.cols ? row[x] : mean;
    }
  }
  return static_cast<int>((steps.size() + stride - 1) / stride);
}

}  // namespace

DepthRegistration::DepthRegistration() {
  for (Axis& axis : axes_) axis.contrasts.resize(size_t{kZooms} * kShifts);
}

void DepthRegistration::Add(const GrayImage& image, const Image<float>& depth) {
  const cv::Size size(kComparedWidth, std::clamp(kComparedWidth * image.height() / image.width(), 8,
                                                 4 * kComparedWidth));
  cv::Mat small_image;
  cv::Mat small_depth;
  cv::resize(AsMat(image), small_image, size, 0, 0, cv::INTER_AREA);
  cv::resize(AsMat(depth), small_depth, size, 0, 0, cv::INTER_NEAREST_EXACT);
  for (Axis& axis : axes_) {
    for (float& sum : axis.contrasts) sum *= kEdgeMemory;
    axis.edges = kEdgeMemory * axis.edges + AddContrasts(small_image, small_depth, axis.contrasts);
    small_image = small_image.t();
    small_depth = small_depth.t();
  }
}

std::optional<DepthRegistration::Offset> DepthRegistration::Misfit() const {
  for (const Axis& axis : axes_) {
    if (axis.edges < kEdgesToJudge) continue;
    // The two are seldom taken at quite the same instant, so they may differ a little.
    float in_place = 0;
    for (int zoom = kMaxZoomSteps - 1; zoom <= kMaxZoomSteps + 1; ++zoom) {
      for (int shift = kMaxShift - 1; shift <= kMaxShift + 1; ++shift)
        in_place = std::max(in_place, axis.contrasts[zoom * kShifts + shift]);
    }
    const auto best = std::ranges::max_element(axis.contrasts);
    if (*best <= kClearGain * in_place + axis.edges) continue;
    const auto index = static_cast<int>(best - axis.contrasts.begin());
    return Offset{&axis != axes_.data(),
                  static_cast<double>(index % kShifts - kMaxShift) / kComparedWidth,
                  ZoomOf(index / kShifts)};
  }
  return std::nullopt;
}

}  // namespace reckon
