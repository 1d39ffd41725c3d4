#pragma once

#include <array>
#include <optional>

#include "reckon/client/text/column_names.h"

namespace reckon::files {

inline constexpr double kStandardGravity = 9.80665;

// Where one sensor's x, y and z are in a table.
struct AxisColumns {
  std::array<size_t, 3> indices;
  // Into rad/s or m/s^2.
  double factor = 1;
};

struct ImuColumns {
  size_t time = 0;
  ColumnName time_name;
  std::optional<AxisColumns> gyroscope;
  std::optional<AxisColumns> accelerometer;
  // The titles of the others.
  std::vector<std::string> unused;
};

// By the titles. Columns that are only called x, y and z are of the sensor that `file_name` says.
// Empty if no header names a sensor's three axes.
std::optional<ImuColumns> FindImuColumns(const TextTable& table, const std::string& file_name);

}  // namespace reckon::files
