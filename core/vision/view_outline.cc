#include "reckon/core/vision/view_outline.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "reckon/core/base/opencv_view.h"
#include "reckon/core/base/random.h"

namespace reckon {
namespace {

// Grey levels. Video's black is 16.
constexpr int kBrightestBlack = 32;
constexpr double kLeastLit = 6;
// Of the highlights: what a lens scatters into its surround.
constexpr double kGlareShare = 0.08;
// Within three pixels of a rim the image is this many times as bright as what counts as lit.
// Vignetting and a lamp's beam fade more slowly.
constexpr double kRimStep = 2.5;
constexpr double kRimTolerancePx = 1.5;
// The scene itself may be dark along the rest of the outline.
constexpr double kMinRimShare = 0.5;
// Shares of the image's sides. A smaller disc, or one further out, is likelier a lamp or the moon.
constexpr double kMinDiameter = 0.5;
constexpr double kMaxOffCentre = 0.15;
// Video of 4:3 that is stored as 16:9 stretches a circle by a third.
constexpr double kMaxStretch = 1.4;
constexpr double kMinSurroundShare = 0.02;
// Shares of the surround: what the lit region may cover of it, and what captions may.
constexpr double kMaxSpillShare = 0.005;
constexpr double kMaxCaptionShare = 0.08;
constexpr int kEllipseSamples = 200;

using Contour = std::vector<cv::Point>;

cv::Mat Dilated(const cv::Mat& mask, int radius) {
  cv::Mat dilated;
  cv::dilate(mask, dilated, cv::Mat::ones(2 * radius + 1, 2 * radius + 1, CV_8U));
  return dilated;
}

// With its axes along the image's.
struct Ellipse {
  cv::Point2d centre;
  cv::Point2d radii;

  // Roughly in pixels, and negative inside.
  double DistanceTo(const cv::Point2d& point) const {
    const double x = (point.x - centre.x) / radii.x;
    const double y = (point.y - centre.y) / radii.y;
    return (std::sqrt(x * x + y * y) - 1) * std::min(radii.x, radii.y);
  }
};

// Least squares of a x^2 + b y^2 + c x + d y = 1 about the image's centre. Empty unless a lens
// could have cast it.
std::optional<Ellipse> FitImageCircle(const Contour& points, cv::Size size) {
  const cv::Point2d middle(0.5 * (size.width - 1), 0.5 * (size.height - 1));
  cv::Matx44d normal;
  cv::Vec4d sum;
  for (const cv::Point& point : points) {
    const cv::Point2d p = cv::Point2d(point) - middle;
    const cv::Vec4d row(p.x * p.x, p.y * p.y, p.x, p.y);
    normal += row * row.t();
    sum += row;
  }
  const cv::Vec4d conic = normal.solve(sum, cv::DECOMP_CHOLESKY);
  if (!(conic[0] > 0 && conic[1] > 0)) return std::nullopt;
  const cv::Point2d offset(-0.5 * conic[2] / conic[0], -0.5 * conic[3] / conic[1]);
  const double level = 1 + conic[0] * offset.x * offset.x + conic[1] * offset.y * offset.y;
  const cv::Point2d radii(std::sqrt(level / conic[0]), std::sqrt(level / conic[1]));
  const auto [minor, major] = std::minmax(radii.x, radii.y);
  if (!(major < kMaxStretch * minor &&
        2 * minor > kMinDiameter * std::min(size.width, size.height) &&
        std::abs(offset.x) < kMaxOffCentre * size.width &&
        std::abs(offset.y) < kMaxOffCentre * size.height))
    return std::nullopt;
  return Ellipse{middle + offset, radii};
}

// RANSAC, since the rim also runs round whatever is dark in the scene.
cv::Mat ImageCircleAlong(const Contour& rim, cv::Size size) {
  Random random;
  Contour best;
  Contour sample(4);
  for (int i = 0; i < kEllipseSamples; ++i) {
    for (cv::Point& point : sample) point = rim[random.Below(static_cast<int>(rim.size()))];
    const std::optional<Ellipse> ellipse = FitImageCircle(sample, size);
    if (!ellipse) continue;
    const auto agrees = [&](const cv::Point& point) {
      return std::abs(ellipse->DistanceTo(point)) < kRimTolerancePx;
    };
    if (std::ranges::count_if(rim, agrees) <= std::ssize(best)) continue;
    best.clear();
    std::ranges::copy_if(rim, std::back_inserter(best), agrees);
  }
  const std::optional<Ellipse> ellipse = FitImageCircle(best, size);
  if (!ellipse) return {};
  cv::Mat_<uint8_t> inside(size);
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x)
      inside(y, x) = ellipse->DistanceTo(cv::Point(x, y)) < 0.5 ? 255 : 0;
  }
  return inside;
}

// Bars come in pairs of one width, which a black sky does not.
cv::Mat PictureBetweenBars(const cv::Rect& lit, cv::Size size) {
  const cv::Point far = cv::Point(size) - lit.br();
  if ((lit.size().width < size.width && lit.size().height < size.height) ||
      std::abs(lit.x - far.x) > 1 || std::abs(lit.y - far.y) > 1 || 4 * lit.area() < size.area())
    return {};
  cv::Mat inside = cv::Mat::zeros(size, CV_8U);
  inside(lit) = 255;
  return inside;
}

// `region` is the largest connected part of `lit`, and `rim` the sharp part of its edge.
bool OutlinesTheView(const cv::Mat& inside, const cv::Mat& lit, const cv::Mat& region,
                     const cv::Mat& rim) {
  if (inside.empty()) return false;
  const cv::Mat surround = ~Dilated(inside, 2);
  const cv::Mat outline = inside & Dilated(~inside, 1);
  const int area = cv::countNonZero(surround);
  return area > kMinSurroundShare * static_cast<double>(inside.total()) &&
         cv::countNonZero(region & surround) <= kMaxSpillShare * area &&
         cv::countNonZero(lit & surround) <= kMaxCaptionShare * area &&
         cv::countNonZero(outline & Dilated(rim, 1)) >= kMinRimShare * cv::countNonZero(outline);
}

}  // namespace

std::optional<int> BlackOfCorners(const GrayImage& image) {
  const int side = std::max(1, std::min(image.width(), image.height()) / 32);
  std::array<double, 4> means{};
  for (int i = 0; i < 4; ++i) {
    const cv::Rect corner(i % 2 * (image.width() - side), i / 2 * (image.height() - side), side,
                          side);
    means[i] = cv::mean(AsMat(image)(corner))[0];
  }
  std::ranges::sort(means);
  if (means[2] > kBrightestBlack) return std::nullopt;
  return static_cast<int>(std::lround(means[2]));
}

GrayImage LitPixels(const GrayImage& thumbnail, int black, double factor) {
  std::array<size_t, 256> counts{};
  for (const uint8_t level : thumbnail.pixels()) ++counts[level];
  int highlights = 255;
  for (size_t brighter = counts[255]; highlights > 0 && 50 * brighter < thumbnail.size();)
    brighter += counts[--highlights];
  GrayImage lit(thumbnail.width(), thumbnail.height());
  cv::threshold(AsMat(thumbnail), AsMat(lit),
                black + factor * std::max(kLeastLit, kGlareShare * (highlights - black)), 255,
                cv::THRESH_BINARY);
  return lit;
}

std::optional<GrayImage> FindViewOutline(const GrayImage& thumbnail, int black) {
  const GrayImage lit = LitPixels(thumbnail, black);
  const cv::Size size(lit.width(), lit.height());
  std::vector<Contour> contours;
  cv::findContours(AsMat(lit), contours, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_NONE);
  if (contours.empty()) return std::nullopt;
  const auto largest = std::ranges::max_element(
      contours, {}, [](const Contour& contour) { return cv::contourArea(contour); });
  cv::Mat region = cv::Mat::zeros(size, CV_8U);
  cv::drawContours(region, contours, static_cast<int>(largest - contours.begin()), 255, cv::FILLED);

  const GrayImage bright = LitPixels(thumbnail, black, kRimStep);
  const cv::Mat rim = region & Dilated(~region, 1) & Dilated(AsMat(bright), 3);
  Contour rim_points;
  cv::findNonZero(rim, rim_points);
  if (rim_points.empty()) return std::nullopt;
  for (const cv::Mat& inside :
       {PictureBetweenBars(cv::boundingRect(*largest), size), ImageCircleAlong(rim_points, size)}) {
    if (!OutlinesTheView(inside, AsMat(lit), region, rim)) continue;
    GrayImage outline(size.width, size.height);
    inside.copyTo(AsMat(outline));
    return outline;
  }
  return std::nullopt;
}

}  // namespace reckon
