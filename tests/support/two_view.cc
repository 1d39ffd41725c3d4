#include "reckon/tests/support/two_view.h"

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/solvers/two_view/cecme.h"
#include "reckon/core/solvers/two_view/five_dof.h"

namespace reckon::testing {

TwoViewSpec WideLensSpec(Random& random) {
  return {.camera = Camera::Create({640, 480, 200, 200, 320, 240}).value(),
          .cam2_from_cam1 = {ExpRotation(25 * kDegree * RandomVector(random).normalized()),
                             RandomVector(random).normalized()},
          .matches = 170,
          .far = 6,
          .noise_px = 0.75};
}

TwoViewScene::TwoViewScene(const TwoViewSpec& described, Random& random)
    : spec(described), truth(described.cam2_from_cam1) {
  truth.translation.normalize();
  while (std::ssize(first) < 2 * spec.matches) {
    const Vector3 ray = RandomVisiblePoint(spec.camera, 1, 1, random);
    const Vector3 point =
        ray * (spec.plane ? 1 / spec.plane->dot(ray)
                          : random.Uniform(spec.near, spec.far) / std::max(ray.z(), 0.3));
    const bool outlier = static_cast<double>(first.size()) < 2 * spec.outlier_share * spec.matches;
    const auto seen = spec.camera.Project(outlier ? RandomVisiblePoint(spec.camera, 1, 1, random)
                                                  : spec.cam2_from_cam1 * point);
    if (!seen || !spec.camera.Contains(*seen)) continue;
    const Vector2 pixel = spec.camera.Project(point).value();
    for (int axis = 0; axis < 2; ++axis) {
      first.push_back(pixel[axis] + (spec.exact_first_view ? 0 : random.Gaussian(spec.noise_px)));
      second.push_back((*seen)[axis] + random.Gaussian(spec.noise_px));
    }
  }
}

RelativePoseProblem TwoViewScene::Problem(RelativePoseMethod method) const {
  return {{spec.camera, first}, {spec.camera, second}, method, std::max(3 * spec.noise_px, 0.5)};
}

TwoViewMatches TwoViewScene::Matches() const {
  TwoViewMatches matches(spec.matches);
  for (int i = 0; i < spec.matches; ++i) {
    PixelRay ray = spec.camera.RayOf(Vector2(&first[size_t{2} * i])).value();
    if (spec.exact_first_view) ray.by_pixel.setZero();
    matches.Set(i, 0, ray);
    matches.Set(i, 1, spec.camera.RayOf(Vector2(&second[size_t{2} * i])).value());
  }
  return matches;
}

double TwoViewScene::ErrorDeg(const Rigid& pose) const {
  return std::max(AngleDeg(pose.rotation, truth.rotation),
                  AngleDeg(pose.translation, truth.translation));
}

Efficiency CecmeEfficiency(TwoViewSpec spec, int trials) {
  spec.exact_first_view = true;
  Random random;
  Efficiency errors;
  Efficiency bounds;
  for (int trial = 0; trial < trials; ++trial) {
    const TwoViewScene scene(spec, random);
    const TwoViewMatches matches = scene.Matches();
    const CecmeEstimate estimate = SolveCecme(matches);
    errors.rotation += (estimate.cam2_from_cam1.rotation - scene.truth.rotation).squaredNorm();
    errors.direction +=
        (estimate.cam2_from_cam1.translation - scene.truth.translation).squaredNorm();
    errors.noise += estimate.noise / spec.noise_px / trials;
    Matrix5 bound =
        LinearizeEpipolar(matches, scene.truth, {}).hessian / (spec.noise_px * spec.noise_px);
    InvertPositiveDefinite(bound);
    bounds.rotation += 2 * bound.diagonal().head<3>().sum();
    bounds.direction += bound.diagonal().tail<2>().sum();
  }
  return {errors.rotation / bounds.rotation, errors.direction / bounds.direction, errors.noise};
}

std::vector<double> ErrorsFromPoorGuesses(double weight, int trials) {
  Random random;
  std::vector<double> errors;
  for (int trial = 0; trial < trials; ++trial) {
    const TwoViewScene scene(WideLensSpec(random), random);
    const Vector3 axis = scene.truth.translation.cross(RandomVector(random)).normalized();
    const Rigid guess{
        ExpRotation(10 * kDegree * RandomVector(random).normalized()) * scene.truth.rotation,
        ExpRotation(50 * kDegree * axis) * scene.truth.translation};
    errors.push_back(AngleDeg(EpipolarFunctional(scene.Matches()).Minimize(guess, weight).rotation,
                              scene.truth.rotation));
  }
  return errors;
}

}  // namespace reckon::testing
