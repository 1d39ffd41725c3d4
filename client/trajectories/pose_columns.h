#pragma once

#include <array>
#include <optional>

#include "reckon/client/text/column_names.h"

namespace reckon::files {

// The columns of a quaternion's x, y, z and w after a time and a position.
inline constexpr std::array<size_t, 4> kWLast = {4, 5, 6, 7};
inline constexpr std::array<size_t, 4> kWFirst = {5, 6, 7, 4};

// How far a quaternion's length may be from 1, for files of few digits.
inline constexpr double kQuaternionTolerance = 0.02;

// Where the rows of a trajectory file hold what. Any other column is ignored.
struct PoseColumns {
  std::optional<size_t> time;
  ColumnName time_name;
  // The first of the twelve numbers of a 3x4 matrix. Without it, the next two apply.
  std::optional<size_t> matrix;
  std::array<size_t, 3> position = {1, 2, 3};
  // x, y, z and w.
  std::array<size_t, 4> quaternion = kWLast;
  bool are_named = false;
  // No header says whether w is first or last.
  bool order_is_assumed = false;
  bool has_euroc_names = false;
};

// By the header, or else by the first row's shape.
absl::StatusOr<PoseColumns> FindPoseColumns(const TextTable& table);

}  // namespace reckon::files
