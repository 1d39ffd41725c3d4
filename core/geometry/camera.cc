#include "reckon/core/geometry/camera.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon {
namespace {

constexpr double kMaxPlaneAngle = 89 * kDegree;
constexpr double kMaxFisheyeAngle = 150 * kDegree;

absl::Status CheckDistortion(const Intrinsics& intrinsics) {
  const size_t count = intrinsics.distortion.size();
  const auto wrong_count = [count](const char* needed) {
    return FieldError("distortion", absl::StrCat(needed, ", but there are ", count));
  };
  const DistortionModel model = intrinsics.distortion_model;
  if (model == DistortionModel::kNone && count != 0) {
    return wrong_count("a camera without a distortion model takes no coefficients");
  }
  if (model == DistortionModel::kRadialTangential && count != 4 && count != 5 && count != 8) {
    return wrong_count("the radial-tangential model takes 4, 5 or 8 coefficients");
  }
  if (model == DistortionModel::kEquidistant && count != 4) {
    return wrong_count("the equidistant model takes 4 coefficients");
  }
  if (model == DistortionModel::kDoubleSphere) {
    if (count != 2) return wrong_count("the double-sphere model takes xi and alpha");
    RECKON_RETURN_IF_ERROR(CheckRange("distortion[0]", intrinsics.distortion[0], -0.99, 10));
    return CheckRange("distortion[1]", intrinsics.distortion[1], 0, 1);
  }
  if (model == DistortionModel::kExtendedUnified) {
    if (count != 2) return wrong_count("the extended unified model takes alpha and beta");
    RECKON_RETURN_IF_ERROR(CheckRange("distortion[0]", intrinsics.distortion[0], 0, 1));
    return CheckRange("distortion[1]", intrinsics.distortion[1], 0.01, 100);
  }
  for (size_t i = 0; i < count; ++i) {
    RECKON_RETURN_IF_ERROR(
        CheckRange(absl::StrCat("distortion[", i, "]"), intrinsics.distortion[i], -1e6, 1e6));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Camera> Camera::Create(const Intrinsics& intrinsics) {
  RECKON_RETURN_IF_ERROR(CheckRange("width", intrinsics.width, 0, 1e6));
  RECKON_RETURN_IF_ERROR(CheckRange("height", intrinsics.height, 0, 1e6));
  RECKON_RETURN_IF_ERROR(CheckRange("fx", intrinsics.fx, 0.01, 1e7));
  RECKON_RETURN_IF_ERROR(CheckRange("fy", intrinsics.fy, 0.01, 1e7));
  RECKON_RETURN_IF_ERROR(CheckRange("cx", intrinsics.cx, -1e6, 1e6));
  RECKON_RETURN_IF_ERROR(CheckRange("cy", intrinsics.cy, -1e6, 1e6));
  RECKON_RETURN_IF_ERROR(CheckDistortion(intrinsics));
  return Camera(intrinsics);
}

Camera::Camera(const Intrinsics& intrinsics) : intrinsics_(intrinsics) {
  std::ranges::copy(intrinsics.distortion, k_.begin());
  if (intrinsics.distortion_model == DistortionModel::kDoubleSphere) axial_gain_ = 1 / (1 + k_[0]);
  const bool fisheye = is_fisheye();
  if (!fisheye && std::ranges::all_of(k_, [](double k) { return k == 0; })) {
    intrinsics_.distortion_model = DistortionModel::kNone;
    intrinsics_.distortion.clear();
    max_radius_ = std::tan(kMaxPlaneAngle);
    return;
  }
  constexpr int kSteps = 600;
  for (int step = 1; step <= kSteps; ++step) {
    const double share = static_cast<double>(step) / kSteps;
    const double radius = fisheye ? share * kMaxFisheyeAngle : std::tan(share * kMaxPlaneAngle);
    double slope = 0;
    const double gain = RadialGain(radius * radius, &slope);
    if (!(gain > 0 && gain + 2 * radius * radius * slope > 0.01)) break;
    max_radius_ = radius;
  }
}

// Both models are cases of one: the unit ray is shifted by xi along the axis, and seen through an
// ellipsoid of alpha and beta.
double Camera::UnifiedGain(double angle2, double* slope) const {
  *slope = 0;
  if (angle2 < 1e-16) return axial_gain_;
  const bool is_double_sphere = intrinsics_.distortion_model == DistortionModel::kDoubleSphere;
  const double xi = is_double_sphere ? k_[0] : 0;
  const double alpha = is_double_sphere ? k_[1] : k_[0];
  const double beta = is_double_sphere ? 1 : k_[1];
  const double angle = std::sqrt(angle2);
  const double sine = std::sin(angle);
  const double cosine = std::cos(angle);
  const double z = xi + cosine;
  const double distance = std::sqrt(beta * sine * sine + z * z);
  const double divisor = alpha * distance + (1 - alpha) * z;
  const double divisor_slope = sine * (alpha * (beta * cosine - z) / distance - (1 - alpha));
  const double gain = sine / (divisor * angle);
  *slope = ((cosine - sine * divisor_slope / divisor) / divisor - gain) / (2 * angle2);
  return gain;
}

inline double Camera::RadialGain(double radius2, double* slope) const {
  const double r = radius2;
  if (intrinsics_.distortion_model == DistortionModel::kEquidistant) {
    *slope = k_[0] + r * (2 * k_[1] + r * (3 * k_[2] + r * 4 * k_[3]));
    return 1 + r * (k_[0] + r * (k_[1] + r * (k_[2] + r * k_[3])));
  }
  if (is_fisheye()) return UnifiedGain(radius2, slope);
  const double over = 1 / (1 + r * (k_[5] + r * (k_[6] + r * k_[7])));
  const double gain = (1 + r * (k_[0] + r * (k_[1] + r * k_[4]))) * over;
  *slope = over * (k_[0] + r * (2 * k_[1] + r * 3 * k_[4]) -
                   gain * (k_[5] + r * (2 * k_[6] + r * 3 * k_[7])));
  return gain;
}

inline Vector2 Camera::DistortPlane(const Vector2& point, Matrix2* jacobian) const {
  const double x = point.x();
  const double y = point.y();
  const double radius2 = point.squaredNorm();
  const double p1 = k_[2];
  const double p2 = k_[3];
  double slope = 0;
  const double gain = RadialGain(radius2, &slope);
  const double mixed = 2 * (x * y * slope + p1 * x + p2 * y);
  *jacobian << gain + 2 * x * x * slope + 2 * p1 * y + 6 * p2 * x, mixed, mixed,
      gain + 2 * y * y * slope + 6 * p1 * y + 2 * p2 * x;
  return {x * gain + 2 * p1 * x * y + p2 * (radius2 + 2 * x * x),
          y * gain + p1 * (radius2 + 2 * y * y) + 2 * p2 * x * y};
}

inline std::optional<Vector2> Camera::ProjectPlane(const Vector3& point, Matrix23* jacobian) const {
  if (!(point.z() > 0)) return std::nullopt;
  const double over_z = 1 / point.z();
  const Vector2 plane = point.head<2>() * over_z;
  if (!(plane.squaredNorm() <= max_radius_ * max_radius_)) return std::nullopt;
  if (jacobian != nullptr) {
    *jacobian << over_z, 0, -plane.x() * over_z, 0, over_z, -plane.y() * over_z;
  }
  if (intrinsics_.distortion_model == DistortionModel::kNone) return plane;
  Matrix2 by_plane;
  const Vector2 distorted = DistortPlane(plane, &by_plane);
  if (jacobian != nullptr) *jacobian = by_plane * *jacobian;
  return distorted;
}

std::optional<Vector2> Camera::ProjectFisheye(const Vector3& point, Matrix23* jacobian) const {
  const double off_axis = point.head<2>().norm();
  const double angle = std::atan2(off_axis, point.z());
  if (!(angle <= max_radius_) || !(point.squaredNorm() > 0)) return std::nullopt;
  if (angle < 1e-8) {
    const double scale = axial_gain_ / point.z();
    if (jacobian != nullptr) *jacobian << scale, 0, 0, 0, scale, 0;
    return scale * point.head<2>();
  }
  double slope = 0;
  const double gain = RadialGain(angle * angle, &slope);
  const Vector2 outward = point.head<2>() / off_axis;
  if (jacobian != nullptr) {
    const double growth = (gain + 2 * angle * angle * slope) / point.squaredNorm();
    const Matrix2 radial = outward * outward.transpose();
    jacobian->leftCols<2>() =
        growth * point.z() * radial + gain * angle / off_axis * (Matrix2::Identity() - radial);
    jacobian->col(2) = -growth * off_axis * outward;
  }
  return gain * angle * outward;
}

std::optional<Vector2> Camera::Project(const Vector3& point, Matrix23* jacobian) const {
  const std::optional<Vector2> normalized =
      is_fisheye() ? ProjectFisheye(point, jacobian) : ProjectPlane(point, jacobian);
  if (!normalized) return std::nullopt;
  if (jacobian != nullptr) {
    jacobian->row(0) *= intrinsics_.fx;
    jacobian->row(1) *= intrinsics_.fy;
  }
  return Vector2(intrinsics_.fx * normalized->x() + intrinsics_.cx,
                 intrinsics_.fy * normalized->y() + intrinsics_.cy);
}

std::optional<double> Camera::UndistortRadius(double distorted_radius) const {
  // Newton's method inside a shrinking bracket, since strong distortion makes it overshoot.
  // With tangential terms it is only the first guess for a search in the plane.
  const double tolerance = is_fisheye() ? 1e-11 : 1e-3;
  double low = 0;
  double high = max_radius_;
  double radius = std::min(distorted_radius, 0.9 * high);
  for (int iteration = 0; iteration < 50; ++iteration) {
    double slope = 0;
    const double gain = RadialGain(radius * radius, &slope);
    const double error = gain * radius - distorted_radius;
    if (std::abs(error) < tolerance) return radius;
    (error > 0 ? high : low) = radius;
    radius -= error / (gain + 2 * radius * radius * slope);
    if (!(radius > low && radius < high)) radius = 0.5 * (low + high);
  }
  return std::nullopt;
}

std::optional<Vector3> Camera::Unproject(const Vector2& pixel) const {
  const Vector2 distorted((pixel.x() - intrinsics_.cx) / intrinsics_.fx,
                          (pixel.y() - intrinsics_.cy) / intrinsics_.fy);
  if (intrinsics_.distortion_model == DistortionModel::kNone) {
    if (!(distorted.squaredNorm() <= max_radius_ * max_radius_)) return std::nullopt;
    return distorted.homogeneous().normalized();
  }
  const double distorted_radius = distorted.norm();
  if (distorted_radius < 1e-12) return Vector3::UnitZ();
  const std::optional<double> radius = UndistortRadius(distorted_radius);
  if (!radius) return std::nullopt;
  const Vector2 outward = distorted / distorted_radius;
  if (is_fisheye()) {
    const Vector2 sideways = std::sin(*radius) * outward;
    return Vector3(sideways.x(), sideways.y(), std::cos(*radius));
  }
  Vector2 plane = *radius * outward;
  for (int iteration = 0; iteration < 10; ++iteration) {
    Matrix2 jacobian;
    const Vector2 error = DistortPlane(plane, &jacobian) - distorted;
    if (error.squaredNorm() < 1e-20) {
      if (plane.norm() > max_radius_) break;
      return plane.homogeneous().normalized();
    }
    plane -= jacobian.inverse() * error;
  }
  return std::nullopt;
}

std::optional<PixelRay> Camera::RayOf(const Vector2& pixel) const {
  const std::optional<Vector3> bearing = Unproject(pixel);
  if (!bearing) return std::nullopt;
  PixelRay ray{*bearing};
  if (intrinsics_.distortion_model == DistortionModel::kNone) {
    ray.by_pixel.col(0) =
        (Vector3::UnitX() - bearing->x() * *bearing) * (bearing->z() / intrinsics_.fx);
    ray.by_pixel.col(1) =
        (Vector3::UnitY() - bearing->y() * *bearing) * (bearing->z() / intrinsics_.fy);
    return ray;
  }
  Matrix23 jacobian;
  if (!Project(*bearing, &jacobian)) return std::nullopt;
  ray.by_pixel = jacobian.transpose() * (jacobian * jacobian.transpose()).inverse();
  return ray;
}

}  // namespace reckon
