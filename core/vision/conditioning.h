#pragma once

#include "reckon/core/base/image.h"

namespace reckon {

// What a conditioned image is good for.
struct ImageQuality {
  // The sensor's noise in grey levels, with the gain and without the smoothing.
  double noise = 0;
  // What the smoothing leaves of it.
  double remaining_noise = 0;
  // It shows nothing but noise, as under a lens cap.
  bool blank = false;
};

// Brightens a dark image and smooths a noisy one, so that one set of thresholds serves all. A
// well-lit, clean image stays as it is.
ImageQuality Condition(GrayImage& image);

}  // namespace reckon
