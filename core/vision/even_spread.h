#pragma once

#include <functional>
#include <span>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Shares a number of points between the parts of an image, so that one rich texture cannot take
// them all. Points must be inside the image.
class EvenSpread {
 public:
  EvenSpread(int width, int height, int target);

  // A point that is there already.
  void Count(const Vector2& pixel);

  // Offers each of `candidates`, which are best first, to `take` at most once, until the target is
  // reached. A part gets more than its share only when the others have nothing left to offer.
  void Fill(std::span<const Vector2> candidates, const std::function<bool(int)>& take);

 private:
  int& CountAt(const Vector2& pixel);

  double side_;
  Image<int> counts_;
  int share_;
  int missing_;
};

}  // namespace reckon
