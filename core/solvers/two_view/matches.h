#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "reckon/core/geometry/camera.h"
#include "reckon/core/solvers/lanes.h"

namespace reckon {

// Matched rays of two views, laid out for vector loads. Errors on them are in the unit of each
// ray's `by_pixel`. A match whose rays are zero is never an inlier.
class TwoViewMatches {
 public:
  struct Rays {
    VectorLanes bearing;
    // The two columns of its derivative.
    std::array<VectorLanes, 2> by_pixel;
  };
  // For each view.
  using Block = std::array<Rays, 2>;

  explicit TwoViewMatches(int size) : size_(size), blocks_(BlocksFor(size)) {}

  int size() const { return size_; }
  std::span<const Block> blocks() const { return blocks_; }

  // `view` is 0 or 1.
  void Set(unsigned index, int view, const PixelRay& ray) {
    Rays& rays = blocks_[index / kLanes][view];
    rays.bearing.Set(index % kLanes, ray.bearing);
    for (int axis = 0; axis < 2; ++axis)
      rays.by_pixel[axis].Set(index % kLanes, ray.by_pixel.col(axis));
  }

  Vector3 bearing(unsigned index, int view) const {
    return blocks_[index / kLanes][view].bearing[index % kLanes];
  }
  Vector3 by_pixel(unsigned index, int view, int axis) const {
    return blocks_[index / kLanes][view].by_pixel[axis][index % kLanes];
  }

  TwoViewMatches Subset(std::span<const int> indices) const {
    TwoViewMatches subset(static_cast<int>(indices.size()));
    for (int i = 0; i < subset.size(); ++i) {
      for (int view = 0; view < 2; ++view) subset.CopyRay(i, view, *this, indices[i]);
    }
    return subset;
  }

  // The first matches, in whole blocks: at least `count`, or all.
  TwoViewMatches First(int count) const {
    TwoViewMatches first(std::min(size_, BlocksFor(count) * kLanes));
    std::copy_n(blocks_.begin(), first.blocks_.size(), first.blocks_.begin());
    return first;
  }

  void CopyRay(unsigned index, int view, const TwoViewMatches& from, unsigned from_index) {
    Rays& rays = blocks_[index / kLanes][view];
    rays.bearing.Set(index % kLanes, from.bearing(from_index, view));
    for (int axis = 0; axis < 2; ++axis)
      rays.by_pixel[axis].Set(index % kLanes, from.by_pixel(from_index, view, axis));
  }

 private:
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
