#pragma once

#include <array>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

enum class DistortionModel {
  kNone,
  kRadialTangential,  // k1 k2 p1 p2 [k3 [k4 k5 k6]]
  kEquidistant,       // k1 k2 k3 k4
  kDoubleSphere,      // xi alpha
  kExtendedUnified,   // alpha beta
};

// Pixel (0, 0) is the centre of the top-left pixel.
struct Intrinsics {
  // Zero where there is no image, as in a relative-pose problem.
  int width = 0;
  int height = 0;
  double fx = 1;
  double fy = 1;
  double cx = 0;
  double cy = 0;
  DistortionModel distortion_model = DistortionModel::kNone;
  std::vector<double> distortion;
};

// A pixel's unit direction, and how that changes with the pixel.
struct PixelRay {
  Vector3 bearing;
  Matrix32 by_pixel;
};

// Maps between pixels and directions (x right, y down, z forward). Immutable, so thread-safe.
class Camera {
 public:
  // The error names the field of `intrinsics` at fault.
  static absl::StatusOr<Camera> Create(const Intrinsics& intrinsics);

  const Intrinsics& intrinsics() const { return intrinsics_; }
  int width() const { return intrinsics_.width; }
  int height() const { return intrinsics_.height; }
  // Pixels to a radian, at the principal point.
  double focal_length() const { return 0.5 * (intrinsics_.fx + intrinsics_.fy) * axial_gain_; }
  // Whether the model works on the angle from the axis, and so may see beyond 90 degrees.
  bool is_fisheye() const { return intrinsics_.distortion_model >= DistortionModel::kEquidistant; }

  // Empty behind the camera and where the distortion folds back. The pixel may lie outside the
  // image. `jacobian`, if given, receives d pixel / d point.
  std::optional<Vector2> Project(const Vector3& point, Matrix23* jacobian = nullptr) const;

  // The unit direction of a pixel. Empty where no direction projects to it.
  std::optional<Vector3> Unproject(const Vector2& pixel) const;
  std::optional<PixelRay> RayOf(const Vector2& pixel) const;

  // Whether a pixel is at least `margin` pixels inside the image.
  bool Contains(const Vector2& pixel, double margin = 0) const {
    return pixel.x() >= margin && pixel.y() >= margin && pixel.x() <= width() - 1 - margin &&
           pixel.y() <= height() - 1 - margin;
  }

 private:
  explicit Camera(const Intrinsics& intrinsics);

  // The distorted radius over the undistorted one, and its slope by the squared radius. The radius
  // is the angle from the axis for a fisheye, and that angle's tangent otherwise.
  double RadialGain(double radius2, double* slope) const;
  double UnifiedGain(double angle2, double* slope) const;
  std::optional<double> UndistortRadius(double distorted_radius) const;
  Vector2 DistortPlane(const Vector2& point, Matrix2* jacobian) const;
  std::optional<Vector2> ProjectFisheye(const Vector3& point, Matrix23* jacobian) const;
  std::optional<Vector2> ProjectPlane(const Vector3& point, Matrix23* jacobian) const;

  Intrinsics intrinsics_;
  std::array<double, 8> k_{};
  // The distortion grows monotonically up to this radius.
  double max_radius_ = 0;
  // RadialGain on the axis.
  double axial_gain_ = 1;
};

}  // namespace reckon
