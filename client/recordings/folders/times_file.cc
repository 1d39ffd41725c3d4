#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/text/time_unit.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Empty unless every row has a number there.
std::vector<long double> ColumnOf(const std::vector<TextRow>& rows, size_t column) {
  std::vector<long double> values;
  for (const TextRow& row : rows) {
    const absl::StatusOr<long double> value = row.Number(column);
    if (!value.ok()) return {};
    values.push_back(*value);
  }
  return values;
}

bool AreWhole(const std::vector<long double>& values) {
  return std::ranges::all_of(values, [](long double value) { return value == std::floor(value); });
}

// The first column that rises, unless it only counts the frames and a later one rises too.
absl::StatusOr<size_t> GuessTimeColumn(const std::vector<TextRow>& rows) {
  if (rows[0].size() == 1) {
    for (const TextRow& row : rows)
      RECKON_RETURN_IF_ERROR(row.CheckSize(1, 1, "one time, with a decimal point"));
    return 0;
  }
  std::optional<size_t> counter;
  for (size_t column = 0; column < rows[0].size(); ++column) {
    const std::vector<long double> values = ColumnOf(rows, column);
    if (values.empty() && rows[0].IsNumber(column)) return column;
    const long double step = MedianStep(values);
    const bool rises = step > 0 && values.back() > values.front();
    if (column == 0 && !rises && !values.empty() && AreWhole(values)) {
      return rows[0].Error(
          "starts with whole seconds; write each time as one number, with a decimal point");
    }
    if (!rises) continue;
    if (!AreWhole(values) || step >= 10 || counter) return column;
    counter = column;
  }
  if (counter) return *counter;
  return rows[0].Error("has no column of rising times");
}

// Rows may start with the image's name, which makes them all look like headers.
absl::StatusOr<TextTable> ReadTimesTable(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  TextTable table = ParseTable(path, text);
  const auto first =
      std::ranges::find_if(table.headers, [](const TextRow& row) { return row.IsNumber(1); });
  if (!table.rows.empty() || first == table.headers.end()) return ReadTable(path);
  table.rows.assign(first, table.headers.end());
  table.headers.erase(first, table.headers.end());
  return table;
}

}  // namespace

absl::StatusOr<std::vector<int64_t>> ReadTimesFile(const fs::path& path, Notices& notices) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTimesTable(path));
  std::optional<size_t> column;
  ColumnName name;
  for (const std::vector<ColumnName>& header : CandidateHeaders(table)) {
    if (column || header.size() != table.rows[0].size()) continue;
    column = FindTimeColumn(header);
    if (column) name = header[*column];
  }
  if (!column) {
    RECKON_ASSIGN_OR_RETURN(column, GuessTimeColumn(table.rows));
    if (table.rows[0].size() > 1)
      notices.push_back(
          absl::StrCat(path.string(), ": the times are taken from column ", *column + 1));
  }
  RECKON_ASSIGN_OR_RETURN(TimeColumn times,
                          ReadTimeColumn(table.rows, *column, name, kLongestFrameStepS));
  if (times.guessed_unit)
    notices.push_back(
        absl::StrCat(path.string(), ": the times are taken for ", times.guessed_unit->name));
  return std::move(times.timestamps_ns);
}

std::vector<int64_t> EvenTimes(size_t frames, double rate_hz) {
  std::vector<int64_t> timestamps_ns(frames);
  for (size_t i = 0; i < frames; ++i)
    timestamps_ns[i] = std::llround(1e9 * static_cast<double>(i) / rate_hz);
  return timestamps_ns;
}

}  // namespace reckon::files
