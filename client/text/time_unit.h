#pragma once

#include <optional>
#include <span>

#include "reckon/client/text/column_names.h"

namespace reckon::files {

struct TimeUnit {
  const char* name;
  int64_t nanoseconds;

  bool is_seconds() const { return nanoseconds == 1'000'000'000; }
  // Empty if that is too large for a timestamp.
  std::optional<int64_t> ToNanoseconds(long double time) const;
};

// The middle one of the steps from each time to the next; 0 without any.
long double MedianStep(std::span<const long double> times);

// The unit in which the times are those of a calendar clock of our day, if there is one.
std::optional<TimeUnit> UnitOfCalendarTimes(std::span<const long double> times);

// Seconds, milli-, micro- or nanoseconds: as a calendar clock, or else by what makes the steps a
// camera's. Steps under `longest_step_s` are seconds.
TimeUnit GuessTimeUnit(std::span<const long double> times, double longest_step_s);

// One column of a table, in nanoseconds.
struct TimeColumn {
  std::vector<int64_t> timestamps_ns;
  // Set if they were taken for another unit than seconds, though no name said so.
  std::optional<TimeUnit> guessed_unit;
};

// In the unit that `name` gives, or else the guessed one.
absl::StatusOr<TimeColumn> ReadTimeColumn(std::span<const TextRow> rows, size_t column,
                                          const ColumnName& name, double longest_step_s);

}  // namespace reckon::files
