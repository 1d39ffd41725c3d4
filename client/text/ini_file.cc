#include "reckon/client/text/ini_file.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

IniFile::IniFile(fs::path path, const std::string& text) : path_(std::move(path)) {
  std::string section;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line.substr(0, line.find_first_of("#;")));
    const size_t sign = line.find('=');
    if (sign != absl::string_view::npos) {
      values_.insert_or_assign(
          section + absl::AsciiStrToLower(absl::StripAsciiWhitespace(line.substr(0, sign))),
          Value{number, std::string(absl::StripAsciiWhitespace(line.substr(sign + 1)))});
    } else if (absl::ConsumePrefix(&line, "[") && absl::ConsumeSuffix(&line, "]")) {
      section = absl::AsciiStrToLower(absl::StripAsciiWhitespace(line)) + ".";
    }
  }
}

absl::StatusOr<std::vector<double>> IniFile::Numbers(const std::string& key, size_t count) const {
  const auto value = values_.find(key);
  if (value == values_.end()) return FileError(path_, key + " is missing");
  std::string text = value->second.text;
  std::ranges::replace(text, ',', '.');
  const TextRow row(path_, value->second.line, text);
  RECKON_RETURN_IF_ERROR(
      row.CheckSize(count, count, absl::StrCat(count, count == 1 ? " number" : " numbers")));
  return row.Numbers(0, count);
}

absl::StatusOr<std::vector<double>> IniFile::Scalars(const std::string& prefix,
                                                     const std::vector<std::string>& keys,
                                                     size_t required) const {
  std::vector<double> numbers(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    if (i >= required && !Has(prefix + keys[i])) continue;
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> one, Numbers(prefix + keys[i], 1));
    numbers[i] = one[0];
  }
  return numbers;
}

}  // namespace reckon::files
