#pragma once

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Where in an image a patch may lie without touching an ignored pixel.
class Mask {
 public:
  // Zero pixels of `image` are ignored, and so are those within `margin` of one. An empty image
  // allows everything.
  Mask(const GrayImage& image, int margin);

  // `pixel` must be inside the image.
  bool Allows(const Vector2& pixel) const {
    return allowed_.empty() ||
           allowed_.at(static_cast<int>(pixel.x()), static_cast<int>(pixel.y())) != 0;
  }

 private:
  GrayImage allowed_;
};

}  // namespace reckon
