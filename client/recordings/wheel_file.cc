#include "reckon/client/recordings/wheel_file.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/text/time_unit.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Longer steps between samples are of a finer unit.
constexpr double kLongestWheelStepS = 1;
constexpr char kWheelLayout[] = "timestamp_ns, speed, and optionally yaw_rate and sideways_speed";

struct WheelColumn {
  size_t index = 0;
  // To m/s or rad/s.
  double factor = 1;
};

struct WheelColumns {
  size_t time = 0;
  ColumnName time_name;
  std::optional<WheelColumn> speed;
  std::optional<WheelColumn> yaw_rate;
  std::optional<WheelColumn> sideways_speed;
  std::vector<std::string> unused;
};

double FactorOfUnit(const ColumnName& name) {
  const auto says = [&name](std::initializer_list<const char*> units) {
    return name.Has(units) || std::ranges::count(units, name.unit) > 0;
  };
  if (says({"km", "kmh", "kph"})) return 1 / 3.6;
  if (says({"mph"})) return 0.44704;
  if (says({"cm"})) return 0.01;
  if (says({"mm"})) return 0.001;
  return says({"deg", "degrees", "dps", "°"}) ? kDegree : 1;
}

std::optional<WheelColumn>* RoleOf(const ColumnName& name, WheelColumns& columns) {
  // One wheel's speed is not the base's, and an angle or a variance is no rate.
  if (name.Has({"left", "right", "sigma", "std", "variance", "covariance"})) return nullptr;
  if (name.Has({"yawrate", "omega", "wz"}) || (name.Has({"yaw"}) && name.Has({"rate"})) ||
      (name.Has({"angular"}) && !name.Has({"x", "y"})))
    return &columns.yaw_rate;
  if (name.Has({"sideways", "lateral", "vy"}) || (name.Has({"linear"}) && name.Has({"y"})))
    return &columns.sideways_speed;
  if (name.Has({"speed", "velocity", "v", "vx", "linear"}) && !name.Has({"y", "z", "angular"}))
    return &columns.speed;
  return nullptr;
}

absl::StatusOr<WheelColumns> FindWheelColumns(const TextTable& table) {
  const TextRow& first = table.rows[0];
  for (const std::vector<ColumnName>& header : CandidateHeaders(table)) {
    const std::optional<size_t> time = FindTimeColumn(header);
    if (!time || header.size() != first.size()) continue;
    WheelColumns columns{*time, header[*time]};
    for (size_t i = 0; i < header.size(); ++i) {
      if (i == *time || header[i].words.empty()) continue;
      std::optional<WheelColumn>* role = RoleOf(header[i], columns);
      if (role != nullptr && !*role) {
        *role = {i, FactorOfUnit(header[i])};
      } else {
        columns.unused.push_back(absl::StrJoin(header[i].words, "_"));
      }
    }
    if (!columns.speed)
      return first.Error(absl::StrCat("no column is titled speed; expected ", kWheelLayout));
    return columns;
  }
  RECKON_RETURN_IF_ERROR(first.CheckSize(2, 4, kWheelLayout));
  WheelColumns columns{.speed = WheelColumn{1}};
  if (first.size() > 2) columns.yaw_rate = {2};
  if (first.size() > 3) columns.sideways_speed = {3};
  return columns;
}

absl::StatusOr<double> ReadValue(const TextRow& row, const WheelColumn& column) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> value, row.Numbers(column.index, 1));
  return column.factor * value[0];
}

absl::StatusOr<v1::WheelSample> ReadWheelRow(const TextRow& row, const WheelColumns& columns) {
  v1::WheelSample sample;
  RECKON_ASSIGN_OR_RETURN(const double speed,
                          ReadValue(row, columns.speed.value_or(WheelColumn())));
  sample.set_speed(speed);
  if (columns.yaw_rate) {
    RECKON_ASSIGN_OR_RETURN(const double rate, ReadValue(row, *columns.yaw_rate));
    sample.set_yaw_rate(rate);
  }
  if (columns.sideways_speed) {
    RECKON_ASSIGN_OR_RETURN(const double sideways, ReadValue(row, *columns.sideways_speed));
    sample.set_sideways_speed(sideways);
  }
  return sample;
}

}  // namespace

absl::StatusOr<std::vector<v1::WheelSample>> ReadWheelFile(const fs::path& path, Notices& notices) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  RECKON_ASSIGN_OR_RETURN(const WheelColumns columns, FindWheelColumns(table));
  const auto note = [&](const std::string& text) {
    notices.push_back(path.string() + ": " + text);
  };
  const size_t width = table.rows[0].size();
  std::vector<v1::WheelSample> samples;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(width, width, "as in the first row"));
    RECKON_ASSIGN_OR_RETURN(samples.emplace_back(), ReadWheelRow(row, columns));
  }
  RECKON_ASSIGN_OR_RETURN(
      const TimeColumn times,
      ReadTimeColumn(table.rows, columns.time, columns.time_name, kLongestWheelStepS));
  for (size_t i = 0; i < samples.size(); ++i) samples[i].set_timestamp_ns(times.timestamps_ns[i]);
  std::ranges::stable_sort(samples, {}, &v1::WheelSample::timestamp_ns);
  const auto repeated = std::ranges::unique(samples, {}, &v1::WheelSample::timestamp_ns);
  if (!repeated.empty())
    note(absl::StrCat("rows with a repeated time left out: ", repeated.size()));
  samples.erase(repeated.begin(), repeated.end());
  if (times.guessed_unit && times.guessed_unit->nanoseconds > 1)
    note(absl::StrCat("the times are taken for ", times.guessed_unit->name));
  if (!columns.unused.empty()) note("columns not used: " + absl::StrJoin(columns.unused, ", "));
  return samples;
}

absl::Status AttachWheels(const RecordingOptions& options, Recording& recording) {
  if (options.wheels_file.empty()) return absl::OkStatus();
  if (!recording.wheels.empty())
    recording.notices.emplace_back("--wheels takes the place of the recording's own wheels");
  RECKON_ASSIGN_OR_RETURN(recording.wheels, ReadWheelFile(options.wheels_file, recording.notices));
  const std::vector<int64_t>& frames_ns = recording.timestamps_ns;
  const int64_t first_ns = recording.wheels.front().timestamp_ns();
  const int64_t last_ns = recording.wheels.back().timestamp_ns();
  if (frames_ns.empty() || (first_ns <= frames_ns.back() && last_ns >= frames_ns.front()))
    return absl::OkStatus();
  const auto seconds = [](int64_t time_ns) { return 1e-9 * static_cast<double>(time_ns); };
  return FileError(options.wheels_file,
                   absl::StrFormat("runs from %.3f to %.3f s, and the frames from %.3f to %.3f s; "
                                   "they must be on one clock",
                                   seconds(first_ns), seconds(last_ns), seconds(frames_ns.front()),
                                   seconds(frames_ns.back())));
}

}  // namespace reckon::files
