#include "reckon/core/vision/corner_index.h"

#include <algorithm>
#include <numeric>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "reckon/core/base/opencv_view.h"

namespace reckon {
namespace {

constexpr int kCellSize = 16;
// Just above sensor and JPEG noise, so that dark and faint surfaces have corners too.
constexpr int kFastThreshold = 7;
// Halving lowers the noise, and leaves less room between corners.
constexpr int kHalfSizeThreshold = 5;
constexpr int kHalfSizeRadius = 3;
// Closer corners are one corner found on both levels.
constexpr double kSamePlace = 4;

}  // namespace

CornerIndex::CornerIndex(int base_level)
    : base_level_(base_level),
      detector_(base_level == 0 ? FastDetector() : FastDetector(kHalfSizeRadius)) {}

void CornerIndex::Extract(const Pyramid& pyramid, const Mask& mask) {
  corners_.clear();
  descriptors_.clear();
  has_smaller_ = false;
  AddLevel(pyramid.level(base_level_), 0, Vector2::Ones(), mask);
  BuildGrid(pyramid.level(0));
}

void CornerIndex::AddSmaller(const Pyramid& pyramid, const Mask& mask) {
  if (std::exchange(has_smaller_, true)) return;
  const GrayImage& image = pyramid.level(base_level_);
  reduced_.Resize(image.width() * 2 / 3, image.height() * 2 / 3);
  cv::resize(AsMat(image), AsMat(reduced_), {reduced_.width(), reduced_.height()});
  const Vector2 scale(static_cast<double>(image.width()) / reduced_.width(),
                      static_cast<double>(image.height()) / reduced_.height());
  AddLevel(reduced_, 1, scale, mask);
  BuildGrid(pyramid.level(0));
}

void CornerIndex::AddLevel(const GrayImage& image, int level, const Vector2& scale,
                           const Mask& mask) {
  std::vector<FastCorner> found =
      detector_.Detect(image, base_level_ == 0 ? kFastThreshold : kHalfSizeThreshold, kBriefBorder);
  const auto full_size = [&](const FastCorner& corner) -> Vector2 {
    return pixel_size() *
           Vector2((corner.x + 0.5) * scale.x() - 0.5, (corner.y + 0.5) * scale.y() - 0.5);
  };
  std::erase_if(found, [&](const FastCorner& corner) { return !mask.Allows(full_size(corner)); });
  const size_t first = corners_.size();
  for (const FastCorner& corner : found)
    corners_.push_back({full_size(corner), corner.score, level});
  descriptors_.resize(corners_.size());
  SmoothForBrief(image, smoothed_);
  DescribeCorners(smoothed_, found, std::span(descriptors_).subspan(first));
}

void CornerIndex::BuildGrid(const GrayImage& full_size) {
  columns_ = full_size.width() / kCellSize + 1;
  rows_ = full_size.height() / kCellSize + 1;
  const auto cell_of = [this](const Corner& corner) {
    return static_cast<int>(corner.pixel.y()) / kCellSize * columns_ +
           static_cast<int>(corner.pixel.x()) / kCellSize;
  };
  cell_start_.assign(static_cast<size_t>(columns_) * rows_ + 1, 0);
  for (const Corner& corner : corners_) ++cell_start_[cell_of(corner)];
  std::partial_sum(cell_start_.begin(), cell_start_.end(), cell_start_.begin());
  by_cell_.resize(corners_.size());
  for (int i = static_cast<int>(corners_.size()) - 1; i >= 0; --i) {
    by_cell_[--cell_start_[cell_of(corners_[i])]] = i;
  }
}

std::span<const int> CornerIndex::Near(const Vector2& centre, double radius) {
  const auto cell = [](double coordinate, int count) {
    return static_cast<int>(std::clamp(coordinate / kCellSize, 0.0, count - 1.0));
  };
  const int left = cell(centre.x() - radius, columns_);
  const int right = cell(centre.x() + radius, columns_);
  const int bottom = cell(centre.y() + radius, rows_);
  near_.resize(corners_.size() + 1);
  size_t count = 0;
  for (int row = cell(centre.y() - radius, rows_); row <= bottom; ++row) {
    const int end = cell_start_[row * columns_ + right + 1];
    for (int k = cell_start_[row * columns_ + left]; k < end; ++k) {
      near_[count] = by_cell_[k];
      count += (corners_[by_cell_[k]].pixel - centre).squaredNorm() <= radius * radius ? 1 : 0;
    }
  }
  return {near_.data(), count};
}

void CornerIndex::MeasureDistances(const Descriptor& query, std::span<const int> candidates) {
  distances_.resize(candidates.size());
  HammingDistances(query, descriptors_, candidates, distances_);
}

std::optional<DescriptorMatch> CornerIndex::PickBest(std::span<const int> candidates) const {
  if (candidates.empty()) return std::nullopt;
  const auto best = std::ranges::min_element(distances_) - distances_.begin();
  DescriptorMatch match{candidates[best], distances_[best], 256};
  const double same_place = kSamePlace * pixel_size();
  const Vector2& place = corners_[match.corner].pixel;
  for (size_t i = 0; i < candidates.size(); ++i) {
    if (distances_[i] < match.second_distance &&
        (corners_[candidates[i]].pixel - place).squaredNorm() > same_place * same_place) {
      match.second_distance = distances_[i];
    }
  }
  return match;
}

std::optional<DescriptorMatch> CornerIndex::Best(const Descriptor& query,
                                                 std::span<const int> candidates) {
  MeasureDistances(query, candidates);
  return PickBest(candidates);
}

std::optional<DescriptorMatch> CornerIndex::BestNear(const Descriptor& query,
                                                     const Vector2& expected, double radius,
                                                     double bits_per_pixel) {
  const std::span<const int> candidates = Near(expected, radius);
  MeasureDistances(query, candidates);
  for (size_t i = 0; i < candidates.size(); ++i) {
    distances_[i] +=
        static_cast<int>(bits_per_pixel * (corners_[candidates[i]].pixel - expected).norm());
  }
  return PickBest(candidates);
}

}  // namespace reckon
