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

  bool excludes_cells() const { return !excluded_.empty(); }

  // `pixel` must be inside the image.
  bool Allows(const Vector2& pixel) const {
    const int x = static_cast<int>(pixel.x());
    const int y = static_cast<int>(pixel.y());
    return (allowed_.empty() || allowed_.at(x, y) != 0) &&
           (excluded_.empty() ||
            excluded_.at(std::min(x / cell_size_, excluded_.width() - 1),
                         std::clamp((y - top_) / cell_size_, 0, excluded_.height() - 1)) == 0);
  }

 private:
  GrayImage allowed_;
  GrayImage excluded_;
  int cell_size_ = 1;
  int top_ = 0;
};

}  // namespace reckon
