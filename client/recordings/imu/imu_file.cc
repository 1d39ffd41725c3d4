#include "reckon/client/recordings/imu/imu_file.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "reckon/client/recordings/imu/imu_columns.h"
#include "reckon/client/recordings/imu/imu_series.h"
#include "reckon/client/text/time_unit.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Longer steps between samples are of a finer unit.
constexpr double kLongestSampleStepS = 0.5;
constexpr char kUntitledLayout[] = "time, three rates, three accelerations";

struct ImuHalves {
  ImuSeries gyroscope;
  ImuSeries accelerometer;
};

absl::Status ReadSeries(const TextTable& table, const std::vector<int64_t>& stamps_ns,
                        const std::optional<AxisColumns>& axes, ImuSeries& series) {
  if (!axes) return absl::OkStatus();
  if (!series.values.empty()) return table.rows[0].Error("is of a sensor that an earlier file has");
  series.stamps_ns = stamps_ns;
  for (const TextRow& row : table.rows) {
    Vector3& value = series.values.emplace_back();
    for (int k = 0; k < 3; ++k) {
      RECKON_ASSIGN_OR_RETURN(value[k], row.Number(axes->indices[k]));
    }
    value *= axes->factor;
  }
  return absl::OkStatus();
}

bool MostlyReadsGravity(const ImuSeries& series) {
  return 2 * std::ranges::count_if(series.values,
                                   [](const Vector3& value) {
                                     return std::abs(value.norm() / kStandardGravity - 1) < 0.25;
                                   }) >
         std::ssize(series.values);
}

absl::StatusOr<std::vector<int64_t>> ReadStamps(const fs::path& path, const TextTable& table,
                                                const ImuColumns& columns, Notices& notices) {
  RECKON_ASSIGN_OR_RETURN(TimeColumn times, ReadTimeColumn(table.rows, columns.time,
                                                           columns.time_name, kLongestSampleStepS));
  const std::vector<long double> stamps(times.timestamps_ns.begin(), times.timestamps_ns.end());
  if (stamps.size() > 2 && MedianStep(stamps) <= 0)
    return table.rows[1].Error("the times do not rise: are they written with all their digits?");
  if (times.guessed_unit && times.guessed_unit->nanoseconds > 1)
    notices.push_back(
        absl::StrCat(path.string(), ": the times are taken for ", times.guessed_unit->name));
  return std::move(times.timestamps_ns);
}

absl::Status AddImuFile(const fs::path& path, ImuHalves& halves, Notices& notices) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  const std::optional<ImuColumns> titled = FindImuColumns(table, path.stem());
  const ImuColumns columns =
      titled.value_or(ImuColumns{0, {}, AxisColumns{{1, 2, 3}}, AxisColumns{{4, 5, 6}}});
  const size_t fields = titled ? table.rows[0].size() : 7;
  for (const TextRow& row : table.rows) {
    // A column that is not used may be left empty at the end of a row.
    RECKON_RETURN_IF_ERROR(
        columns.unused.empty()
            ? row.CheckSize(fields, fields, titled ? "as long as the first row" : kUntitledLayout)
            : absl::OkStatus());
  }
  RECKON_ASSIGN_OR_RETURN(const auto stamps_ns, ReadStamps(path, table, columns, notices));
  RECKON_RETURN_IF_ERROR(ReadSeries(table, stamps_ns, columns.gyroscope, halves.gyroscope));
  RECKON_RETURN_IF_ERROR(ReadSeries(table, stamps_ns, columns.accelerometer, halves.accelerometer));
  if (!columns.unused.empty()) {
    notices.push_back(absl::StrCat(
        path.string(), ": columns that are not used: ", absl::StrJoin(columns.unused, ", ")));
  }
  if (!titled && MostlyReadsGravity(halves.gyroscope) &&
      !MostlyReadsGravity(halves.accelerometer)) {
    std::swap(halves.gyroscope, halves.accelerometer);
    notices.push_back(
        path.string() +
        ": no header names the columns, and the first three read gravity, so they are "
        "taken for the accelerometer's");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<v1::ImuSample>> ReadImuFiles(const std::vector<fs::path>& paths,
                                                        Notices& notices) {
  ImuHalves halves;
  for (const fs::path& path : paths) RECKON_RETURN_IF_ERROR(AddImuFile(path, halves, notices));
  const auto& [gyroscope, accelerometer] = halves;
  if (gyroscope.values.empty() || accelerometer.values.empty()) {
    return FileError(paths.back(),
                     absl::StrCat("has no columns for ",
                                  gyroscope.values.empty() ? "a gyroscope" : "an accelerometer",
                                  "'s x, y and z; if another file does, give --imu for each"));
  }
  if (gyroscope.stamps_ns != accelerometer.stamps_ns &&
      !std::ranges::is_sorted(accelerometer.stamps_ns))
    return FileError(paths.back(), "cannot be joined: the accelerometer's times are out of order");
  std::vector<v1::ImuSample> samples = JoinImu(gyroscope, accelerometer);
  if (samples.empty())
    return FileError(paths.back(), "cannot be joined: the two sensors' times do not overlap");
  return samples;
}

}  // namespace reckon::files
