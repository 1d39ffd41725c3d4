#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <cstdint>
#include <numbers>
#include <span>

namespace reckon {

using Vector2 = Eigen::Vector2d;
using Vector3 = Eigen::Vector3d;
using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix2 = Eigen::Matrix2d;
using Matrix3 = Eigen::Matrix3d;
using Matrix6 = Eigen::Matrix<double, 6, 6>;
using Matrix23 = Eigen::Matrix<double, 2, 3>;
using Matrix32 = Eigen::Matrix<double, 3, 2>;

inline constexpr double kDegree = std::numbers::pi / 180;

// Skew(a) * b == a.cross(b).
inline Matrix3 Skew(const Vector3& a) {
  Matrix3 skew;
  skew << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return skew;
}

Matrix3 ExpRotation(const Vector3& rotation_vector);
Vector3 LogRotation(const Matrix3& rotation);

// ExpRotation(r + d) is about ExpRotation(r) * ExpRotation(RightJacobian(r) * d).
Matrix3 RightJacobian(const Vector3& rotation_vector);

// Two unit columns at right angles to the unit vector `direction` and to each other.
Matrix32 TangentBasis(const Vector3& direction);

// A rigid transform. Variables are named b_from_a: point_b = b_from_a * point_a.
struct Rigid {
  Matrix3 rotation = Matrix3::Identity();
  Vector3 translation = Vector3::Zero();

  Vector3 operator*(const Vector3& point) const { return rotation * point + translation; }
  Rigid operator*(const Rigid& other) const {
    return {rotation * other.rotation, rotation * other.translation + translation};
  }
  Rigid Inverse() const { return {rotation.transpose(), -(rotation.transpose() * translation)}; }
  bool IsFinite() const { return rotation.allFinite() && translation.allFinite(); }

  // Moves by (rotation vector, translation) in frame a. Also removes accumulated rounding errors.
  Rigid Plus(const Vector6& step) const;
  // The inverse of Plus: base.Plus(Minus(base)) is this transform.
  Vector6 Minus(const Rigid& base) const;
  // Maps a small step in frame a to the same step in frame b.
  Matrix6 Adjoint() const;
};

struct StampedPose {
  int64_t timestamp_ns = 0;
  Rigid world_from_camera;
};

// The derivative of first.Plus(step), as a step from there, by `step`.
Matrix6 PlusJacobian(const Vector6& step);

// Multiplies each distance from the last pose.
void ScaleAboutLast(double factor, std::span<StampedPose> poses);

// Linear in translation and in angle; `fraction` may lie outside 0 to 1.
Rigid Interpolate(const Rigid& from, const Rigid& to, double fraction);

}  // namespace reckon
