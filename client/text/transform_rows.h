#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "reckon/core/geometry/rigid.h"

namespace reckon::files {

// From the first twelve numbers, the rows of a 3x4 matrix. Empty if its left part is no rotation.
inline std::optional<Rigid> TransformFromRows(std::span<const double> numbers) {
  const Eigen::Map<const Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> rows(numbers.data());
  const Matrix3 given = rows.leftCols<3>();
  const Matrix3 rotation = Eigen::Quaterniond(given).normalized().toRotationMatrix();
  if (!((rotation - given).norm() < 0.02)) return std::nullopt;
  return Rigid{rotation, rows.col(3)};
}

// Empty if the quaternion's length is further from 1 than `tolerance`.
inline std::optional<Rigid> TransformFromQuaternion(const Eigen::Quaterniond& rotation,
                                                    const Vector3& translation, double tolerance) {
  if (!(std::abs(rotation.norm() - 1) <= tolerance)) return std::nullopt;
  return Rigid{rotation.normalized().toRotationMatrix(), translation};
}

// From x, y, z, qx, qy, qz and qw, as a calibration gives them.
inline std::optional<Rigid> TransformFromSeven(std::span<const double> numbers) {
  return TransformFromQuaternion(Eigen::Quaterniond(&numbers[3]), Vector3(numbers.data()), 0.01);
}

}  // namespace reckon::files
