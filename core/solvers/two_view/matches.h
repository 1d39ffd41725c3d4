#pragma once

#include <array>
#include <span>
#include <vector>

#include "reckon/core/geometry/camera.h"

namespace reckon {

// Matched rays of two views, laid out for vector loads. Errors on them are in the unit of each
// ray's `by_pixel`. A match whose rays are zero is never an inlier.
class TwoViewMatches {
 public:
  static constexpr int kBlockSize = 8;
  // For each view: the bearing, and then the two columns of its derivative.
  static constexpr int kRowsPerView = 9;
  using Block = std::array<std::array<double, kBlockSize>, size_t{2} * kRowsPerView>;

  explicit TwoViewMatches(int size) : size_(size), blocks_((size + kBlockSize - 1) / kBlockSize) {}

  int size() const { return size_; }
  std::span<const Block> blocks() const { return blocks_; }

  // `view` is 0 or 1.
  void Set(int index, int view, const PixelRay& ray) {
    for (int k = 0; k < 3; ++k) At(index, view * kRowsPerView + k) = ray.bearing[k];
    for (int k = 0; k < 6; ++k) At(index, view * kRowsPerView + 3 + k) = ray.by_pixel.data()[k];
  }

  Vector3 bearing(int index, int view) const { return Column(index, view * kRowsPerView); }
  Vector3 by_pixel(int index, int view, int axis) const {
    return Column(index, view * kRowsPerView + 3 + 3 * axis);
  }

  TwoViewMatches Subset(std::span<const int> indices) const {
    TwoViewMatches subset(static_cast<int>(indices.size()));
    for (int i = 0; i < subset.size(); ++i) {
      for (int view = 0; view < 2; ++view) subset.CopyRay(i, view, *this, indices[i]);
    }
    return subset;
  }

  void CopyRay(int index, int view, const TwoViewMatches& from, int from_index) {
    for (int row = view * kRowsPerView; row < (view + 1) * kRowsPerView; ++row)
      At(index, row) = from.At(from_index, row);
  }

 private:
  double& At(unsigned index, int row) {
    return blocks_[index / kBlockSize][row][index % kBlockSize];
  }
  double At(unsigned index, int row) const {
    return blocks_[index / kBlockSize][row][index % kBlockSize];
  }
  Vector3 Column(int index, int row) const {
    return {At(index, row), At(index, row + 1), At(index, row + 2)};
  }

  int size_;
  std::vector<Block> blocks_;
};

// The indices of the errors below `limit`.
inline std::vector<int> IndicesBelow(std::span<const double> errors, double limit) {
  std::vector<int> indices;
  indices.reserve(errors.size());
  for (int i = 0; i < std::ssize(errors); ++i) {
    if (errors[i] < limit) indices.push_back(i);
  }
  return indices;
}

}  // namespace reckon
