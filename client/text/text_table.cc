#include "reckon/client/text/text_table.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

std::optional<long double> ParseNumber(std::string text) {
  std::ranges::replace(text, ',', '.');
  char* end = nullptr;
  const long double value = std::strtold(text.c_str(), &end);
  if (text.empty() || end != text.c_str() + text.size()) return std::nullopt;
  return value;
}

char SeparatorOf(const std::string& text) {
  if (absl::StrContains(text, ';')) return ';';
  const size_t comma = text.find(',');
  if (comma == std::string::npos) return ' ';
  // In "1,5 2,5" and "7 1,5" the commas are decimal; in "1, 2", "1,2,3" and "1,a b.png" they
  // separate.
  const std::vector<std::string> words =
      absl::StrSplit(text, absl::ByAnyChar(" \t"), absl::SkipEmpty());
  const bool decimal = words.size() > 1 && ParseNumber(words[0]) &&
                       std::ranges::none_of(words, [](const std::string& word) {
                         return word.starts_with(',') || word.ends_with(',');
                       });
  return decimal ? ' ' : ',';
}

std::vector<std::string> Split(const std::string& text) {
  const char separator = SeparatorOf(text);
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char c : text) {
    if (c == '"') {
      quoted = !quoted;
    } else if (!quoted && (c == separator || (separator == ' ' && c == '\t'))) {
      if (separator != ' ' || !fields.back().empty()) fields.emplace_back();
    } else {
      fields.back() += c;
    }
  }
  for (std::string& field : fields) absl::StripAsciiWhitespace(&field);
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

bool LooksLikeData(const TextRow& row, size_t columns) {
  const std::string text = row.Rest(0);
  const bool mostly_digits =
      2 * std::ranges::count_if(text, absl::ascii_isdigit) > std::ssize(text);
  const bool names_a_file =
      row.size() == columns && fs::path(row.field(columns - 1)).has_extension();
  bool has_numbers = row.size() == columns && columns > 2;
  for (size_t index = 1; index < row.size(); ++index) has_numbers &= row.IsNumber(index);
  return row.size() + 1 >= columns && (mostly_digits || names_a_file || has_numbers);
}

}  // namespace

TextRow::TextRow(fs::path path, int line, const std::string& text)
    : path_(std::move(path)), line_(line), fields_(Split(text)) {
  // Spreadsheets pad a table with empty columns on the left too.
  const auto first = std::ranges::find_if_not(fields_, &std::string::empty);
  indent_ = first - fields_.begin();
  fields_.erase(fields_.begin(), first);
}

bool TextRow::IsNumber(size_t index) const { return index < size() && ParseNumber(fields_[index]); }

std::string TextRow::Rest(size_t first) const {
  return absl::StrJoin(fields_.begin() + static_cast<ptrdiff_t>(first), fields_.end(), " ");
}

absl::Status TextRow::CheckSize(size_t low, size_t high, const std::string& layout) const {
  if (size() >= low && size() <= high) return absl::OkStatus();
  return Error(absl::StrCat("has ", size(), " fields, but should be: ", layout));
}

absl::StatusOr<long double> TextRow::Number(size_t index) const {
  if (index >= size()) return Error(absl::StrCat("field ", index + 1, " is missing"));
  const std::optional<long double> value = ParseNumber(fields_[index]);
  if (!value || !std::isfinite(static_cast<double>(*value))) {
    return Error(absl::StrCat("field ", index + 1, " should be a finite number, but is '",
                              fields_[index], "'"));
  }
  return *value;
}

absl::StatusOr<std::vector<double>> TextRow::Numbers(size_t first, size_t count) const {
  std::vector<double> numbers;
  for (size_t index = first; index < first + count; ++index) {
    RECKON_ASSIGN_OR_RETURN(const long double number, Number(index));
    numbers.push_back(static_cast<double>(number));
  }
  return numbers;
}

absl::StatusOr<int64_t> TextRow::Integer(size_t index) const {
  RECKON_RETURN_IF_ERROR(Number(index).status());
  int64_t value = 0;
  if (absl::SimpleAtoi(absl::StripSuffix(fields_[index], ".0"), &value)) return value;
  return Error(absl::StrCat("field ", index + 1,
                            " should be a whole number with all its digits, but is '",
                            fields_[index], "'"));
}

absl::StatusOr<int64_t> TextRow::SecondsAsNanoseconds(size_t index) const {
  RECKON_ASSIGN_OR_RETURN(const long double seconds, Number(index));
  if (std::abs(seconds) > 9e9L) {
    return Error(absl::StrCat("'", fields_[index],
                              "' is too large for a time in seconds: is it in another unit?"));
  }
  return std::llround(seconds * 1e9L);
}

TextTable ParseTable(const fs::path& path, const std::string& text) {
  TextTable table;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (absl::ConsumePrefix(&line, "#") || absl::ConsumePrefix(&line, "%") ||
        absl::ConsumePrefix(&line, "//")) {
      table.comments.emplace_back(path, number, std::string(line));
      continue;
    }
    TextRow row(path, number,
                std::string(line.substr(0, std::min(line.find(" # "), line.find("\t#")))));
    if (row.size() == 0) continue;
    (table.rows.empty() && !row.IsNumber(0) ? table.headers : table.rows).push_back(std::move(row));
  }
  return table;
}

absl::StatusOr<TextTable> ReadTable(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  TextTable table = ParseTable(path, text);
  if (table.rows.empty()) return FileError(path, "has no rows of numbers");
  // A first row whose first field is damaged must not pass as a header.
  if (!table.headers.empty() && LooksLikeData(table.headers.back(), table.rows[0].size())) {
    return table.headers.back().Error("should start with a number, but starts with '" +
                                      table.headers.back().field(0) + "'");
  }
  return table;
}

}  // namespace reckon::files
