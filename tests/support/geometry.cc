#include "reckon/tests/support/geometry.h"

#include <algorithm>

namespace reckon::testing {

Vector3 RandomVector(Random& random, double sigma) {
  Vector3 vector;
  for (double& value : vector) value = random.Gaussian(sigma);
  return vector;
}

Rigid RandomPose(Random& random, double rotation_sigma, double translation_sigma) {
  return {ExpRotation(RandomVector(random, rotation_sigma)),
          RandomVector(random, translation_sigma)};
}

double AngleDeg(const Matrix3& a, const Matrix3& b) {
  return LogRotation(a.transpose() * b).norm() / kDegree;
}

double AngleDeg(const Vector3& a, const Vector3& b) {
  return std::atan2(a.cross(b).norm(), a.dot(b)) / kDegree;
}

double Distance(const Rigid& a, const Rigid& b) { return (a.translation - b.translation).norm(); }

double Median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

std::vector<Camera> CameraOfEachModel() {
  const auto make = [](double focal_length, DistortionModel model, std::vector<double> distortion) {
    return Camera::Create(
               {752, 480, focal_length, focal_length - 2, 370, 245, model, std::move(distortion)})
        .value();
  };
  return {make(460, DistortionModel::kNone, {}),
          make(460, DistortionModel::kRadialTangential, {-0.28, 0.074, 2e-4, 2e-5}),
          make(560, DistortionModel::kRadialTangential, {0.2, -0.6, -5e-3, 3e-3, 0.8}),
          make(400, DistortionModel::kRadialTangential,
               {0.26, 0.2, -1e-4, -5e-5, 0.03, 0.63, 0.21, 0.11}),
          make(250, DistortionModel::kEquidistant, {0.003, 7e-4, -0.002, 2e-4})};
}

Vector3 RandomVisiblePoint(const Camera& camera, double near, double far, Random& random) {
  const Vector2 pixel{random.Uniform(0, camera.width() - 1),
                      random.Uniform(0, camera.height() - 1)};
  return camera.Unproject(pixel).value() * random.Uniform(near, far);
}

Sighting NoisySighting(const Camera& camera, const Vector3& point, double noise_px,
                       Random& random) {
  const Vector2 pixel = camera.Project(point).value() + RandomVector(random, noise_px).head<2>();
  return Sighting::Of(camera, pixel, Matrix2::Identity() / std::max(noise_px, 0.01)).value();
}

}  // namespace reckon::testing
