#include "reckon/client/text/time_unit.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

constexpr std::array<TimeUnit, 4> kTimeUnits = {{{"seconds", 1'000'000'000},
                                                 {"milliseconds", 1'000'000},
                                                 {"microseconds", 1'000},
                                                 {"nanoseconds", 1}}};

long double InSeconds(long double time, const TimeUnit& unit) {
  return time * unit.nanoseconds / 1e9L;
}

std::optional<TimeUnit> UnitNamedBy(ColumnName name) {
  name.words.push_back(name.unit);
  if (name.Has({"ns", "nsec", "nanosec", "nanoseconds"})) return kTimeUnits[3];
  if (name.Has({"us", "µs", "usec", "microseconds"})) return kTimeUnits[2];
  if (name.Has({"ms", "msec", "milliseconds"})) return kTimeUnits[1];
  if (name.Has({"s", "sec", "seconds"})) return kTimeUnits[0];
  return std::nullopt;
}

}  // namespace

std::optional<int64_t> TimeUnit::ToNanoseconds(long double time) const {
  if (std::abs(time * nanoseconds) > 9e18L) return std::nullopt;
  return std::llround(time * nanoseconds);
}

long double MedianStep(std::span<const long double> times) {
  std::vector<long double> steps;
  for (size_t i = 1; i < times.size(); ++i) steps.push_back(times[i] - times[i - 1]);
  if (steps.empty()) return 0;
  const auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

std::optional<TimeUnit> UnitOfCalendarTimes(std::span<const long double> times) {
  // From 1998 to 2096. A clock that counts from start-up passes through these numbers too, but with
  // steps that are a thousand times as long.
  constexpr long double kEarliestS = 0.9e9L;
  constexpr long double kLatestS = 4e9L;
  constexpr long double kLongestStepS = 15;
  for (const TimeUnit& unit : kTimeUnits) {
    const long double first_s = InSeconds(times[0], unit);
    if (first_s > kEarliestS && first_s < kLatestS &&
        InSeconds(MedianStep(times), unit) < kLongestStepS)
      return unit;
  }
  return std::nullopt;
}

TimeUnit GuessTimeUnit(std::span<const long double> times, double longest_step_s) {
  // With this, each finer unit covers the rates from 0.5 to 500 Hz.
  constexpr double kLongestFineStepS = 2;
  if (const std::optional<TimeUnit> unit = UnitOfCalendarTimes(times)) return *unit;
  const long double step = MedianStep(times);
  for (const TimeUnit& unit : kTimeUnits) {
    if (unit.ToNanoseconds(times[0]) &&
        InSeconds(step, unit) <
            (unit.is_seconds() ? longest_step_s : std::min(longest_step_s, kLongestFineStepS)))
      return unit;
  }
  return kTimeUnits.back();
}

absl::StatusOr<TimeColumn> ReadTimeColumn(std::span<const TextRow> rows, size_t column,
                                          const ColumnName& name, double longest_step_s) {
  std::vector<long double> times;
  for (const TextRow& row : rows) {
    RECKON_ASSIGN_OR_RETURN(times.emplace_back(), row.Number(column));
  }
  TimeColumn result;
  std::optional<TimeUnit> unit = UnitNamedBy(name);
  // Programs copy a header from each other and then write another unit under it.
  const std::optional<TimeUnit> calendar = UnitOfCalendarTimes(times);
  if (!unit || (calendar && calendar->nanoseconds != unit->nanoseconds &&
                (InSeconds(MedianStep(times), *unit) < 1e-4L || !unit->ToNanoseconds(times[0])))) {
    unit = GuessTimeUnit(times, longest_step_s);
    if (!unit->is_seconds()) result.guessed_unit = unit;
  }
  for (size_t i = 0; i < rows.size(); ++i) {
    const std::optional<int64_t> timestamp_ns = unit->ToNanoseconds(times[i]);
    if (!timestamp_ns) {
      return rows[i].Error(
          absl::StrCat("'", rows[i].field(column), "' is too large for a time in ", unit->name));
    }
    result.timestamps_ns.push_back(*timestamp_ns);
  }
  return result;
}

}  // namespace reckon::files
