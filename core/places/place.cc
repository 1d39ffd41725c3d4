#include "reckon/core/places/place.h"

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

Place DescribePlace(const GrayImage& image, const Camera& camera, const Mask& mask) {
  Place place;
  place.descriptors.reserve(Place::kMaxFeatures);
  place.features.reserve(Place::kMaxFeatures);
  GrayImage level = Resized(
      image,
      std::min(kMaxEnlargement, std::sqrt(kWorkingPixels / static_cast<double>(image.size()))));
  for (int left = kLevels; left > 0; --left) {
    // The levels share what is left as the sides of their images do.
    const double share = (1 - 1 / kLevelStep) / (1 - std::pow(kLevelStep, -left));
    const auto missing = static_cast<double>(Place::kMaxFeatures - place.features.size());
    DescribeLevel(level, static_cast<int>(share * missing), camera, mask, place);
    if (left > 1) level = Resized(level, 1 / kLevelStep);
  }
  return place;
}

void LendDistances(std::span<const TrackedRay> tracks, Place& place) {
  constexpr int kNeighbours = 3;
  // How fast a surface's inverse distance changes with the angle, as a share of itself.
  constexpr float kSlope = 1.5;
  constexpr float kLeastGap = 0.003F;
  for (PlaceFeature& feature : place.features) {
    // By cosine, nearest first.
    std::array<std::pair<float, const RangedRay*>, kNeighbours> nearest;
    nearest.fill({-1, &tracks[0].ray});
    for (const TrackedRay& track : tracks) {
      const float cosine = track.ray.Dot(feature.ray);
      if (cosine <= nearest.back().first) continue;
      nearest.back() = {cosine, &track.ray};
      for (int k = kNeighbours - 1; k > 0 && nearest[k].first > nearest[k - 1].first; --k)
        std::swap(nearest[k], nearest[k - 1]);
    }
    double weights = 0;
    double sum = 0;
    double squares = 0;
    for (const auto& [cosine, ray] : nearest) {
      const double gap2 = 2 * std::max(0.0F, 1 - cosine) + kLeastGap * kLeastGap;
      const double variance =
          std::pow(ray->sigma, 2) + gap2 * std::pow(kSlope * ray->inverse_distance, 2);
      // A sure track far away must not outweigh a young one on the feature itself.
      const double weight = 1 / gap2;
      weights += weight;
      sum += weight * ray->inverse_distance;
      squares += weight * (std::pow(ray->inverse_distance, 2) + variance);
    }
    const double mean = sum / weights;
    feature.ray.inverse_distance = static_cast<float>(mean);
    feature.ray.sigma =
        static_cast<float>(std::sqrt(std::max(squares / weights - mean * mean, 1e-18)));
  }
}

}  // namespace reckon
