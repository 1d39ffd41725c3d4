#pragma once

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

}  // namespace reckon::files
