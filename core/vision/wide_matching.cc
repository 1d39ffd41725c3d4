#include "reckon/core/vision/wide_matching.h"

#include <algorithm>
#include <cstring>
#include <opencv2/features2d.hpp>

#include "reckon/core/base/opencv_view.h"
#include "reckon/core/vision/even_spread.h"
#include "reckon/core/vision/ratio_test.h"

namespace reckon {
namespace {

constexpr int kDetected = 6000;
constexpr int kDescribed = 1500;
constexpr int kBorder = 16;
constexpr int kMaxDistance = 70;
constexpr double kMaxRatio = 0.85;
constexpr double kSamePlacePx = 8;

struct Described {
  std::vector<Vector2> pixels;
  std::vector<Descriptor> descriptors;
};

Described Describe(const GrayImage& image, const Mask& mask) {
  if (std::min(image.width(), image.height()) < 4 * kBorder) return {};
  const cv::Ptr<cv::ORB> orb =
      cv::ORB::create(kDetected, 1.3F, 5, kBorder, 0, 2, cv::ORB::FAST_SCORE, 31, 7);
  std::vector<cv::KeyPoint> found;
  orb->detect(AsMat(image), found);
  std::ranges::stable_sort(found, std::greater(), &cv::KeyPoint::response);
  std::vector<Vector2> pixels;
  pixels.reserve(found.size());
  for (const cv::KeyPoint& point : found) pixels.emplace_back(point.pt.x, point.pt.y);
  std::vector<cv::KeyPoint> kept;
  EvenSpread(image.width(), image.height(), kDescribed).Fill(pixels, [&](int i) {
    if (mask.Allows(pixels[i])) kept.push_back(found[i]);
    return mask.Allows(pixels[i]);
  });
  cv::Mat bits;
  orb->compute(AsMat(image), kept, bits);
  Described described;
  for (int i = 0; i < std::ssize(kept); ++i) {
    described.pixels.emplace_back(kept[i].pt.x, kept[i].pt.y);
    std::memcpy(described.descriptors.emplace_back().data(), bits.ptr(i), sizeof(Descriptor));
  }
  return described;
}

}  // namespace

std::vector<PixelPair> MatchWidely(const GrayImage& from, const GrayImage& to, const Mask& mask) {
  const Described first = Describe(from, mask);
  const Described second = Describe(to, mask);
  std::vector<PixelPair> pairs;
  RatioTest test(second.descriptors, kMaxDistance, kMaxRatio);
  const auto are_apart = [&](int a, int b) {
    return (second.pixels[b] - second.pixels[a]).norm() > kSamePlacePx;
  };
  for (size_t i = 0; i < first.pixels.size(); ++i) {
    if (const auto match = test.Find(first.descriptors[i], are_apart))
      pairs.push_back({first.pixels[i], second.pixels[match->index]});
  }
  return pairs;
}

}  // namespace reckon
