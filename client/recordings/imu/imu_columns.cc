#include "reckon/client/recordings/imu/imu_columns.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon::files {
namespace {

// Kalibr calls the acceleration alpha, and Stray Scanner the rate of turn.
enum class Quantity { kOther, kRate, kAcceleration, kAlpha, kUnnamed };

struct Title {
  Quantity quantity = Quantity::kOther;
  // 0 to 2 for x to z.
  std::optional<size_t> axis;
};

bool Mentions(const std::string& text, std::initializer_list<const char*> parts) {
  return std::ranges::any_of(parts,
                             [&text](const char* part) { return absl::StrContains(text, part); });
}

Quantity QuantityOf(const ColumnName& name) {
  const std::string text = absl::StrJoin(name.words, " ");
  if (name.Has({"b"}) || Mentions(text, {"bias", "cov", "std", "mag", "user", "accura", "time"}))
    return Quantity::kOther;
  if (name.Has({"a"}) || Mentions(text, {"acc"})) return Quantity::kAcceleration;
  if (name.Has({"w", "g"}) || Mentions(text, {"gyr", "omega", "angular", "angvel", "rate"}))
    return Mentions(text, {"orient", "quat"}) ? Quantity::kOther : Quantity::kRate;
  if (name.Has({"alpha"})) return Quantity::kAlpha;
  return text.empty() ? Quantity::kUnnamed : Quantity::kOther;
}

// The axis is a word of its own, or else ends one, as in "gyrox".
Title ReadTitle(ColumnName name) {
  const auto ends_in_axis = [](const std::string& word) {
    return word.back() >= 'x' && word.back() <= 'z';
  };
  auto word = std::ranges::find_if(name.words, [&](const std::string& other) {
    return other.size() == 1 && ends_in_axis(other);
  });
  if (word == name.words.end()) {
    word = std::ranges::find_if(name.words, [&](const std::string& other) {
      return ends_in_axis(other) && !other.ends_with("ity");
    });
  }
  // A letter alone is a unit, in a row of those.
  if (word == name.words.end())
    return {name.words.size() == 1 && name.words[0].size() == 1 ? Quantity::kOther
                                                                : QuantityOf(name)};
  const size_t axis = word->back() - 'x';
  word->pop_back();
  std::erase(name.words, "");
  return {QuantityOf(name), axis};
}

// Three columns without axes, as in "gyro_1" to "gyro_3", count in their order.
std::optional<AxisColumns> AxesOf(Quantity quantity, const std::vector<Title>& titles) {
  std::map<size_t, size_t> by_axis;
  std::vector<size_t> all;
  for (size_t i = 0; i < titles.size(); ++i) {
    if (titles[i].quantity != quantity) continue;
    all.push_back(i);
    if (const std::optional<size_t> axis = titles[i].axis) by_axis.emplace(*axis, i);
  }
  if (by_axis.size() == 3) return AxisColumns{{by_axis[0], by_axis[1], by_axis[2]}};
  if (by_axis.empty() && all.size() == 3) return AxisColumns{{all[0], all[1], all[2]}};
  return std::nullopt;
}

void ApplyUnits(const std::vector<ColumnName>& header, ImuColumns& columns) {
  const auto has_unit = [&header](const AxisColumns& axes,
                                  std::initializer_list<const char*> units) {
    ColumnName name = header[axes.indices[0]];
    name.words.push_back(name.unit);
    return name.Has(units);
  };
  if (columns.gyroscope && has_unit(*columns.gyroscope, {"deg", "degrees", "degps", "dps", "°"}))
    columns.gyroscope->factor = kDegree;
  if (columns.accelerometer && has_unit(*columns.accelerometer, {"g"}))
    columns.accelerometer->factor = kStandardGravity;
}

std::optional<ImuColumns> ImuColumnsOf(const std::vector<ColumnName>& header, Quantity of_file) {
  std::vector<Title> titles;
  for (const ColumnName& name : header) {
    Title& title = titles.emplace_back(ReadTitle(name));
    if (title.quantity == Quantity::kUnnamed)
      title.quantity = title.axis ? of_file : Quantity::kOther;
  }
  ImuColumns columns{FindTimeColumn(header).value_or(0)};
  columns.gyroscope = AxesOf(Quantity::kRate, titles);
  columns.accelerometer = AxesOf(Quantity::kAcceleration, titles);
  if (!columns.gyroscope && !columns.accelerometer) return std::nullopt;
  for (std::optional<AxisColumns>* axes : {&columns.gyroscope, &columns.accelerometer}) {
    if (!*axes) *axes = AxesOf(Quantity::kAlpha, titles);
  }
  // Beside a time and one sensor, three more columns are the other's, unless they say otherwise.
  std::optional<AxisColumns>& other = columns.gyroscope ? columns.accelerometer : columns.gyroscope;
  if (!other && header.size() == 7 && columns.time == 0) {
    const size_t first =
        columns.gyroscope.value_or(columns.accelerometer.value_or(AxisColumns())).indices[0] < 4
            ? 4
            : 1;
    if (!Mentions(absl::StrJoin(header[first].words, " "), {"mag", "bias", "drift", "grav"}) &&
        !header[first].Has({"m", "mx"}))
      other = AxisColumns{{first, first + 1, first + 2}};
  }
  columns.time_name = header[columns.time];
  ApplyUnits(header, columns);
  for (size_t i = 0; i < header.size(); ++i) {
    const auto holds = [i](const std::optional<AxisColumns>& axes) {
      return axes && std::ranges::count(axes->indices, i) > 0;
    };
    if (i != columns.time && !holds(columns.gyroscope) && !holds(columns.accelerometer) &&
        !header[i].words.empty())
      columns.unused.push_back(absl::StrJoin(header[i].words, "_"));
  }
  return columns;
}

}  // namespace

std::optional<ImuColumns> FindImuColumns(const TextTable& table, const std::string& file_name) {
  const Quantity of_file = QuantityOf({{absl::AsciiStrToLower(file_name)}});
  std::vector<ColumnName> units;
  for (std::vector<ColumnName>& header : CandidateHeaders(table)) {
    // A comment's mark may have a separator of its own.
    while (header.size() > table.rows[0].size() && header[0].words.empty())
      header.erase(header.begin());
    if (header.size() < table.rows[0].size()) continue;
    for (size_t i = 0; i < std::min(units.size(), header.size()); ++i) {
      if (header[i].unit.empty())
        header[i].unit = units[i].words.empty() ? units[i].unit : units[i].words[0];
    }
    if (std::optional<ImuColumns> columns = ImuColumnsOf(header, of_file)) return columns;
    // A row between the titles and the values gives their units.
    units = header;
  }
  if (table.rows[0].size() != 4) return std::nullopt;
  return ImuColumnsOf({{}, {{"x"}}, {{"y"}}, {{"z"}}}, of_file);
}

}  // namespace reckon::files
