#include "reckon/core/geometry/sighting.h"

namespace reckon {

void Landmark::Move(const Vector3& step) {
  direction = (direction + TangentBasis(direction) * step.head<2>()).normalized();
  inverse_distance += step.z();
}

void Landmark::Scale(const Vector3& centre, double factor) {
  origin = centre + factor * (origin - centre);
  inverse_distance /= factor;
  inverse_distance_variance /= factor * factor;
  prior_inverse_distance /= factor;
  prior_information *= factor * factor;
}

Sighting Sighting::InFirstCamera(const Rigid& cam1_from_cam2) const {
  return {cam1_from_cam2 * centre, cam1_from_cam2.rotation * bearing,
          whitening * cam1_from_cam2.rotation.transpose()};
}

std::optional<Sighting> Sighting::Of(const Camera& camera, const Vector2& pixel,
                                     const Matrix2& pixel_whitening) {
  const std::optional<Vector3> bearing = camera.Unproject(pixel);
  Matrix23 jacobian;
  if (!bearing || !camera.Project(*bearing, &jacobian)) return std::nullopt;
  return Sighting{Vector3::Zero(), *bearing, pixel_whitening * jacobian};
}

PixelRay Sighting::Ray() const {
  return {bearing, whitening.transpose() * (whitening * whitening.transpose()).inverse()};
}

}  // namespace reckon
