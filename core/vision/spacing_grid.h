#pragma once

#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Keeps points of an image a minimum distance apart. Points must be inside the image.
class SpacingGrid {
 public:
  SpacingGrid(int width, int height, double radius);

  // The spacing at which about `count` corners spread over an image.
  static double RadiusFor(int width, int height, int count);

  bool IsFree(const Vector2& pixel) const;
  void Occupy(const Vector2& pixel);

 private:
  struct Entry {
    Vector2 pixel;
    int next_in_cell;
  };

  // A ring of empty cells spares the bounds checks.
  int Cell(double coordinate) const { return static_cast<int>(coordinate / radius_) + 1; }

  double radius_;
  Image<int> first_in_cell_;
  std::vector<Entry> entries_;
};

}  // namespace reckon
