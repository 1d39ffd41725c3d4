#include "reckon/core/geometry/sighting.h"

namespace reckon {

std::optional<Sighting> Sighting::Of(const Camera& camera, const Vector2& pixel,
                                     const Matrix2& pixel_whitening) {
  const std::optional<Vector3> bearing = camera.Unproject(pixel);
  Matrix23 jacobian;
  if (!bearing || !camera.Project(*bearing, &jacobian)) return std::nullopt;
  return Sighting{Vector3::Zero(), *bearing, pixel_whitening * jacobian};
}

}  // namespace reckon
