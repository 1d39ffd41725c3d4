#include "reckon/core/scan/lens.h"

#include <cmath>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/small_matrix.h"

namespace reckon::scan {
namespace {

Intrinsics WithFourCoefficients(Intrinsics intrinsics) {
  if (intrinsics.distortion_model == DistortionModel::kNone)
    intrinsics.distortion_model = DistortionModel::kRadialTangential;
  intrinsics.distortion.resize(4);
  return intrinsics;
}

}  // namespace

absl::StatusOr<Camera> ExportableCamera(const Camera& camera) {
  Intrinsics plain = camera.intrinsics();
  if (plain.distortion.empty() || plain.distortion.size() == 4) return camera;
  plain = WithFourCoefficients(plain);
  if (camera.is_fisheye()) {
    plain.distortion_model = DistortionModel::kEquidistant;
    plain.distortion.assign(4, 0);
  }
  plain.distortion[0] = plain.distortion[1] = 0;
  RECKON_ASSIGN_OR_RETURN(Camera fitted, Camera::Create(plain));
  constexpr int kIterations = 6;
  constexpr int kGridSide = 24;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Matrix6 hessian = Matrix6::Identity();
    LensStep pull = LensStep::Zero();
    for (int cell = 0; cell < kGridSide * kGridSide; ++cell) {
      const auto [row, column] = std::div(cell, kGridSide);
      const Vector2 pixel((column + 0.5) * camera.width() / kGridSide,
                          (row + 0.5) * camera.height() / kGridSide);
      const std::optional<Vector3> ray = camera.Unproject(pixel);
      const auto seen = ray && ray->z() > kMinForward ? fitted.Project(*ray) : std::nullopt;
      if (!ray || !seen) continue;
      const Eigen::Matrix<double, 2, 6> jacobian = PixelByLens(fitted, *ray, *seen);
      hessian += jacobian.transpose() * jacobian;
      pull += jacobian.transpose() * (pixel - *seen);
    }
    if (!InvertPositiveDefinite(hessian)) break;
    RECKON_ASSIGN_OR_RETURN(fitted, Stepped(fitted, hessian * pull));
  }
  return fitted;
}

absl::StatusOr<Camera> Resized(const Camera& camera, double factor, int width, int height) {
  Intrinsics lens = camera.intrinsics();
  lens.width = width;
  lens.height = height;
  for (double* length : {&lens.fx, &lens.fy, &lens.cx, &lens.cy}) *length *= factor;
  return Camera::Create(lens);
}

absl::StatusOr<Camera> Stepped(const Camera& camera, const LensStep& step) {
  Intrinsics lens = WithFourCoefficients(camera.intrinsics());
  lens.cx += step[2] * lens.fx;
  lens.cy += step[3] * lens.fy;
  lens.fx *= std::exp(step[0]);
  lens.fy *= std::exp(step[0] + step[1]);
  lens.distortion[0] += step[4];
  lens.distortion[1] += step[5];
  return Camera::Create(lens);
}

LensStep StepBetween(const Camera& from, const Camera& to) {
  const Intrinsics a = WithFourCoefficients(from.intrinsics());
  const Intrinsics b = WithFourCoefficients(to.intrinsics());
  return (LensStep() << std::log(b.fx / a.fx), std::log(b.fy / a.fy * a.fx / b.fx),
          (b.cx - a.cx) / a.fx, (b.cy - a.cy) / a.fy, b.distortion[0] - a.distortion[0],
          b.distortion[1] - a.distortion[1])
      .finished();
}

Eigen::Matrix<double, 2, 6> PixelByLens(const Camera& camera, const Vector3& point,
                                        const Vector2& pixel) {
  const Intrinsics& lens = camera.intrinsics();
  Vector2 plain = point.head<2>() / point.z();
  if (camera.is_fisheye()) plain = std::atan(plain.norm()) * plain.normalized();
  const double radius2 = plain.squaredNorm();
  const Vector2 by_k1 = radius2 * plain.cwiseProduct(Vector2(lens.fx, lens.fy));
  const Vector2 offset = pixel - Vector2(lens.cx, lens.cy);
  Eigen::Matrix<double, 2, 6> jacobian;
  jacobian << offset, Vector2(0, offset.y()), Vector2(lens.fx, 0), Vector2(0, lens.fy), by_k1,
      radius2 * by_k1;
  return jacobian;
}

}  // namespace reckon::scan
