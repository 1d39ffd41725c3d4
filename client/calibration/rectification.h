#pragma once

#include "reckon/client/calibration/lens.h"

namespace reckon::files {

// A camera whose raw images a program undistorts and turns before it uses them.
struct Rectification {
  YamlValue matrix;
  YamlValue coefficients;
  // From the raw camera's frame to the rectified one's.
  YamlValue rotation;
  Numbers size;
  Lens lens = Lens::kRadialTangential;
};

// Adds the raw camera, or `rectified` if the images are. The body's frame is that of the first
// rectified camera.
absl::Status AddRawOrRectified(const Rectification& raw, const Projection& rectified,
                               Sensors& sensors);

}  // namespace reckon::files
