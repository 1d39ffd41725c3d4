#pragma once

#include "reckon/core/geometry/rigid.h"
#include "reckon/core/simulation/texture.h"

namespace reckon::testing {

// A texture whose point p lands on the pixel linear * p + shift.
inline GrayImage TexturedImage(int width, int height, const Matrix2& linear = Matrix2::Identity(),
                               const Vector2& shift = Vector2::Zero(), float gain = 1) {
  static const Texture texture(3);
  const Matrix2 inverse = linear.inverse();
  GrayImage image(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const Eigen::Vector2f at = (inverse * (Vector2(x, y) - shift)).cast<float>();
      const float shade = SampleBilinear(texture.atlas(), (at.x() + 300) / 2,
                                         (at.y() + 300) / 2 + Texture::kRowsPerSize * 512);
      image.at(x, y) = static_cast<uint8_t>(gain * shade);
    }
  }
  return image;
}

}  // namespace reckon::testing
