#pragma once

#include <optional>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/camera.h"
#include "reckon/core/geometry/range.h"

namespace reckon {

// The standard deviation of a depth, for a sensor about as good as the first Kinect. Triangulating
// sensors err with the square of the range.
inline float DepthSigma(float depth) { return depth * (0.002F + 0.001F * std::min(depth, 10.0F)); }

// Depths along the optical axis, looked up by the pixels of the camera that they are registered to.
class DepthMap {
 public:
  // `metres` covers the camera's whole image, at any size of two pixels a side or more. It is zero
  // where the depth is unknown.
  DepthMap(Image<float> metres, const Camera& camera);

  const Image<float>& metres() const { return metres_; }

  // Interpolated. Zero where a neighbour is unknown, and outside.
  float At(float x, float y) const;

  // Along `bearing`, the ray of `pixel`. At an edge it is unclear which side a feature belongs to,
  // so the sigma grows with the step. `noise` is the sensor's, as a multiple of DepthSigma.
  std::optional<Range> RangeAt(const Vector2& pixel, const Vector3& bearing, double noise) const;

 private:
  Image<float> metres_;
  float scale_x_;
  float scale_y_;
  // In the camera's pixels: how far the depth may lie beside the image.
  float slack_;
};

}  // namespace reckon
