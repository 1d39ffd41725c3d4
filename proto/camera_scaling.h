#pragma once

#include "reckon/v1/geometry.pb.h"

namespace reckon {

// In an image that was resized. Pixel 0 is the centre of the first, so the edge lies at -0.5.
inline double ScaledCoordinate(double pixel, double scale) { return (pixel + 0.5) * scale - 0.5; }

// Makes the focal lengths and the principal point those of an image that was resized.
inline void ScalePixels(double scale_x, double scale_y, v1::Camera& camera) {
  camera.set_fx(camera.fx() * scale_x);
  camera.set_fy(camera.fy() * scale_y);
  camera.set_cx(ScaledCoordinate(camera.cx(), scale_x));
  camera.set_cy(ScaledCoordinate(camera.cy(), scale_y));
}

}  // namespace reckon
