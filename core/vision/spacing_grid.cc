#include "reckon/core/vision/spacing_grid.h"

#include <algorithm>
#include <cmath>

namespace reckon {

SpacingGrid::SpacingGrid(int width, int height, double radius)
    : radius_(radius), first_in_cell_(Cell(width) + 2, Cell(height) + 2, -1) {}

double SpacingGrid::RadiusFor(int width, int height, int count) {
  // Random packing, and parts of the image without texture, leave about a third of the ideal count.
  return std::max(5.0, 0.59 * std::sqrt(static_cast<double>(width) * height / count));
}

bool SpacingGrid::IsFree(const Vector2& pixel) const {
  const int column = Cell(pixel.x());
  const int row = Cell(pixel.y());
  for (int y = row - 1; y <= row + 1; ++y) {
    for (int x = column - 1; x <= column + 1; ++x) {
      for (int i = first_in_cell_.at(x, y); i >= 0; i = entries_[i].next_in_cell) {
        if ((entries_[i].pixel - pixel).squaredNorm() < radius_ * radius_) return false;
      }
    }
  }
  return true;
}

void SpacingGrid::Occupy(const Vector2& pixel) {
  int& first = first_in_cell_.at(Cell(pixel.x()), Cell(pixel.y()));
  entries_.push_back({pixel, first});
  first = static_cast<int>(entries_.size()) - 1;
}

}  // namespace reckon
