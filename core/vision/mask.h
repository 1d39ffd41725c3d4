#pragma once

#include <algorithm>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Where in an image a patch may lie without touching an ignored pixel.
class Mask {
 public:
  // Zero pixels of `image` are ignored, and so are those within `margin` of one. An empty image
  // allows everything.
  Mask(const GrayImage& image, int margin);

  // Also ignores the non-zero cells of a grid that starts at row `top`, in place of those of the
  // last call. The outer cells reach to the image's edges.
  void ExcludeCells(GrayImage cells, int cell_size, int top);

  // The same for the image's fixed border, which has a grid of its own.
  void ExcludeBorder(GrayImage cells, int cell_size);

  bool excludes_cells() const { return !excluded_.cells.empty() || has_border(); }
  bool has_border() const { return !border_.cells.empty(); }

  // For both, the pixel must be inside the image.
  bool IsBorder(int x, int y) const { return border_.Covers(x, y); }
  bool Allows(const Vector2& pixel) const {
    const int x = static_cast<int>(pixel.x());
    const int y = static_cast<int>(pixel.y());
    return (allowed_.empty() || allowed_.at(x, y) != 0) && !excluded_.Covers(x, y) &&
           !IsBorder(x, y);
  }

 private:
  struct Grid {
    GrayImage cells;
    int cell_size = 1;
    int top = 0;

    bool Covers(int x, int y) const {
      return !cells.empty() &&
             cells.at(std::min(x / cell_size, cells.width() - 1),
                      std::clamp((y - top) / cell_size, 0, cells.height() - 1)) != 0;
    }
  };

  GrayImage allowed_;
  Grid excluded_;
  Grid border_;
};

}  // namespace reckon
