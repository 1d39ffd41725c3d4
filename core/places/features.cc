#include "reckon/core/places/features.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"
#include "reckon/core/vision/even_spread.h"

namespace reckon {
namespace {

// Every image is brought to about this size, so that one set of thresholds serves all.
constexpr double kWorkingPixels = 180'000;
constexpr double kMaxEnlargement = 1.5;
constexpr int kLevels = 5;
constexpr double kLevelStep = 1.3;
constexpr int kCornerThreshold = 8;
constexpr int kPatchRadius = 15;

GrayImage Resized(const GrayImage& image, double factor) {
  GrayImage resized(std::max(1, static_cast<int>(factor * image.width())),
                    std::max(1, static_cast<int>(factor * image.height())));
  cv::Mat source = AsMat(image);
  // Bilinear sampling would skip pixels.
  while (source.cols > 2 * resized.width()) cv::pyrDown(source, source);
  cv::resize(source, AsMat(resized), {resized.width(), resized.height()});
  return resized;
}

// Each pixel's offset from the middle of a disc, and zero outside it. Rows have one column too
// many, which makes them whole vectors.
struct DiscOffsets {
  using Rows = std::array<std::array<int16_t, 2 * kPatchRadius + 2>, 2 * kPatchRadius + 1>;

  constexpr DiscOffsets() {
    for (int y = -kPatchRadius; y <= kPatchRadius; ++y) {
      for (int x = -kPatchRadius; x <= kPatchRadius; ++x) {
        if (x * x + y * y > kPatchRadius * (kPatchRadius + 1)) continue;
        across[y + kPatchRadius][x + kPatchRadius] = static_cast<int16_t>(x);
        down[y + kPatchRadius][x + kPatchRadius] = static_cast<int16_t>(y);
      }
    }
  }

  Rows across{};
  Rows down{};
};

// The direction to the centroid of a disc's brightness, in degrees.
float OrientationAt(const GrayImage& image, const FastCorner& corner) {
  static constexpr DiscOffsets kDisc;
  int across = 0;
  int down = 0;
  for (int y = 0; y < std::ssize(kDisc.across); ++y) {
    const uint8_t* row = &image.at(corner.x - kPatchRadius, corner.y - kPatchRadius + y);
    for (size_t x = 0; x < kDisc.across[y].size(); ++x) {
      across += kDisc.across[y][x] * row[x];
      down += kDisc.down[y][x] * row[x];
    }
  }
  return cv::fastAtan2(static_cast<float>(down), static_cast<float>(across));
}

void DescribeLevel(const GrayImage& level, int wanted, const Camera& camera, const Mask& mask,
                   Place& place) {
  std::vector<FastCorner> corners =
      FastDetector().Detect(level, kCornerThreshold, kPatchRadius + 1);
  std::ranges::stable_sort(corners, std::greater(), &FastCorner::score);
  std::vector<Vector2> positions;
  for (const FastCorner& corner : corners) positions.emplace_back(corner.x, corner.y);
  const Eigen::Array2d stretch(static_cast<double>(camera.width()) / level.width(),
                               static_cast<double>(camera.height()) / level.height());
  std::vector<cv::KeyPoint> points;
  std::vector<Vector3> bearings;
  EvenSpread(level.width(), level.height(), wanted).Fill(positions, [&](int i) {
    const Vector2 pixel = (positions[i].array() + 0.5) * stretch - 0.5;
    const auto bearing = mask.Allows(pixel) ? camera.Unproject(pixel) : std::nullopt;
    if (!bearing) return false;
    points.emplace_back(cv::Point2i(corners[i].x, corners[i].y), 2 * kPatchRadius + 1,
                        OrientationAt(level, corners[i]), 0, 0, bearings.size());
    bearings.push_back(*bearing);
    return true;
  });
  if (points.empty()) return;
  cv::Mat bits;
  cv::ORB::create(wanted, kLevelStep, 1, kPatchRadius + 1)->compute(AsMat(level), points, bits);
  for (int i = 0; i < std::ssize(points); ++i) {
    std::memcpy(place.descriptors.emplace_back().data(), bits.ptr(i), sizeof(Descriptor));
    PlaceFeature& feature = place.features.emplace_back();
    feature.ray.set_bearing(bearings[points[i].class_id]);
    feature.pixel_angle = static_cast<float>(stretch.x() / camera.focal_length());
    feature.orientation = points[i].angle;
  }
}

}  // namespace

Place DescribeFeatures(const GrayImage& image, const Camera& camera, const Mask& mask, int count) {
  Place place;
  place.descriptors.reserve(count);
  place.features.reserve(count);
  GrayImage level = Resized(
      image,
      std::min(kMaxEnlargement, std::sqrt(kWorkingPixels / static_cast<double>(image.size()))));
  for (int left = kLevels; left > 0; --left) {
    // The levels share what is left as the sides of their images do.
    const double share = (1 - 1 / kLevelStep) / (1 - std::pow(kLevelStep, -left));
    const auto missing = static_cast<double>(count - std::ssize(place.features));
    DescribeLevel(level, static_cast<int>(share * missing), camera, mask, place);
    if (left > 1) level = Resized(level, 1 / kLevelStep);
  }
  return place;
}

}  // namespace reckon
