#pragma once

#include <optional>
#include <span>
#include <vector>

#include "reckon/core/vision/brief.h"
#include "reckon/core/vision/fast.h"
#include "reckon/core/vision/mask.h"
#include "reckon/core/vision/pyramid.h"

namespace reckon {

// A FAST corner of either level.
struct Corner {
  // In the full-size image.
  Vector2 pixel = Vector2::Zero();
  int score = 0;
  // 0 for the image that was searched, 1 for the one at two thirds of it.
  int level = 0;
};

// The corner that looks most like a descriptor. Distances are in bits.
struct DescriptorMatch {
  int corner = 0;
  int distance = 0;
  // Of the best corner at another place; 256 if there is none.
  int second_distance = 0;
};

// The described FAST corners of one image, searchable by place. Not thread-safe.
class CornerIndex {
 public:
  // Corners are sought on this level of a pyramid: 0 or 1.
  explicit CornerIndex(int base_level = 0);

  // Replaces the corners with those of `pyramid`.
  void Extract(const Pyramid& pyramid, const Mask& mask);

  // Adds those of the same image at two thirds of the size, unless it has them already.
  void AddSmaller(const Pyramid& pyramid, const Mask& mask);

  // The size of the pixels that corners are found at.
  int pixel_size() const { return 1 << base_level_; }

  const std::vector<Corner>& corners() const { return corners_; }
  const Descriptor& descriptor(int corner) const { return descriptors_[corner]; }

  // The corners within `radius` of `centre`. Valid until the next call.
  std::span<const int> Near(const Vector2& centre, double radius);

  // The one of `candidates` that looks most like `query`.
  std::optional<DescriptorMatch> Best(const Descriptor& query, std::span<const int> candidates);

  // The same, adding `bits_per_pixel` for each pixel of distance from `expected`.
  std::optional<DescriptorMatch> BestNear(const Descriptor& query, const Vector2& expected,
                                          double radius, double bits_per_pixel);

 private:
  void AddLevel(const GrayImage& image, int level, const Vector2& scale, const Mask& mask);
  void BuildGrid(const GrayImage& full_size);
  void MeasureDistances(const Descriptor& query, std::span<const int> candidates);
  std::optional<DescriptorMatch> PickBest(std::span<const int> candidates) const;

  int base_level_;
  bool has_smaller_ = false;
  std::vector<Corner> corners_;
  std::vector<Descriptor> descriptors_;
  int columns_ = 0;
  int rows_ = 0;
  // by_cell_[cell_start_[c] .. cell_start_[c + 1]) are the corners of cell c.
  std::vector<int> cell_start_;
  std::vector<int> by_cell_;

  FastDetector detector_;
  GrayImage reduced_;
  GrayImage smoothed_;
  std::vector<int> near_;
  std::vector<int> distances_;
};

}  // namespace reckon
