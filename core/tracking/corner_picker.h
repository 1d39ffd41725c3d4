#pragma once

#include <functional>
#include <span>
#include <vector>

#include "reckon/core/vision/mask.h"
#include "reckon/core/vision/pyramid.h"
#include "reckon/core/vision/shi_tomasi.h"

namespace reckon {

// Chooses where tracks start: at Shi-Tomasi corners, evenly spread and apart from the tracks that
// there are. Holds buffers only; not thread-safe.
class CornerPicker {
 public:
  using PixelTest = std::function<bool(const Vector2&)>;

  // The mask must outlive it.
  CornerPicker(int width, int height, const Mask& mask, int target_tracks);

  // About how many tracks could start in the image.
  int Count(const Pyramid& image);

  // Offers corners to `start`, which says whether a track started there, until those and the
  // `taken` make up a `share` of the target. All that it `prefers` are offered first, whatever
  // their number.
  void Pick(const Pyramid& image, std::span<const Vector2> taken, double share,
            const PixelTest& prefers, const PixelTest& start);

 private:
  std::vector<Vector2> Corners(const Pyramid& image);

  const Mask& mask_;
  const int target_tracks_;
  const double spacing_px_;
  ShiTomasiDetector detector_;
};

}  // namespace reckon
