#include "reckon/client/recordings/stereo_evidence.h"

#include <cmath>
#include <opencv2/features2d.hpp>

namespace reckon::files {
namespace {

constexpr int kFeaturesOfImage = 1500;
// A corner's standard deviation is a pixel, in an image up to this wide.
constexpr double kSharpWidth = 800;
constexpr int kLeastSide = 96;

struct Features {
  std::vector<cv::KeyPoint> points;
  cv::Mat descriptors;
};

Features FeaturesOf(const v1::RawImage& raw) {
  Features features;
  if (std::min(raw.width(), raw.height()) < kLeastSide) return features;
  std::string pixels = raw.data();
  cv::Mat image;
  cv::normalize(cv::Mat(raw.height(), raw.width(),
                        raw.format() == v1::PIXEL_FORMAT_GRAY16 ? CV_16U : CV_8U, pixels.data()),
                image, 0, 255, cv::NORM_MINMAX, CV_8U);
  // The two see the scene at one scale.
  cv::ORB::create(kFeaturesOfImage, 1.2F, 1)
      ->detectAndCompute(image, cv::noArray(), features.points, features.descriptors);
  return features;
}

}  // namespace

void StereoEvidence::Add(const v1::RawImage& first, const v1::RawImage& second) {
  const Features left = FeaturesOf(first);
  const Features right = FeaturesOf(second);
  if (left.points.empty() || right.points.empty()) return;
  std::vector<cv::DMatch> mutual;
  cv::BFMatcher(cv::NORM_HAMMING, true).match(left.descriptors, right.descriptors, mutual);
  for (const cv::DMatch& match : mutual) {
    const cv::Point2f& a = left.points[match.queryIdx].pt;
    const cv::Point2f& b = right.points[match.trainIdx].pt;
    matches_.emplace_back(Vector2(a.x, a.y), Vector2(b.x, b.y));
  }
}

double StereoEvidence::SupportFor(const Camera& first, const Camera& second,
                                  const Rigid& second_from_first) const {
  const double sigma = std::max(1.0, second.width() / kSharpWidth) / second.focal_length();
  const Vector3 to_first = second_from_first.translation.normalized();
  double support = 0;
  for (const auto& [first_pixel, second_pixel] : matches_) {
    const std::optional<Vector3> first_ray = first.Unproject(first_pixel);
    const std::optional<Vector3> second_ray = second.Unproject(second_pixel);
    if (!first_ray || !second_ray) continue;
    const Vector3 at_infinity = second_from_first.rotation * *first_ray;
    const Vector3 across = to_first.cross(at_infinity).normalized();
    // A nearer point moves towards the first camera's centre.
    const double parallax = second_ray->dot(at_infinity.cross(across));
    support +=
        std::exp(-0.5 * Vector2(second_ray->dot(across), std::min(parallax, 0.0)).squaredNorm() /
                 (sigma * sigma));
  }
  return support;
}

}  // namespace reckon::files
