#include "reckon/client/text/column_names.h"

#include <algorithm>
#include <functional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"

namespace reckon::files {
namespace {

std::vector<std::string> WordsOf(const std::string& text) {
  return absl::StrSplit(absl::AsciiStrToLower(text), absl::ByAnyChar(" _./-#[]()"),
                        absl::SkipEmpty());
}

std::vector<ColumnName> NamesIn(const TextRow& line, const TextRow& first_row) {
  // An index column, as pandas writes it, has no name.
  std::vector<ColumnName> names(line.indent() - std::min(line.indent(), first_row.indent()));
  for (size_t i = 0; i < line.size(); ++i) {
    const std::string& field = line.field(i);
    const size_t bracket = std::min(field.find_first_of("[("), field.size());
    if (field.ends_with(':')) {
      // A label such as "format:" comes before the names.
      names.clear();
      continue;
    }
    // Where spaces separate, a unit is a field of its own.
    if (bracket > 0 || field.empty() || names.empty())
      names.push_back({WordsOf(field.substr(0, bracket))});
    const std::vector<std::string> unit = WordsOf(field.substr(bracket));
    if (!unit.empty()) names.back().unit = unit[0];
  }
  return names;
}

}  // namespace

bool ColumnName::Has(std::initializer_list<const char*> any) const {
  return std::ranges::find_first_of(words, any) != words.end();
}

std::vector<std::vector<ColumnName>> CandidateHeaders(const TextTable& table) {
  std::vector<TextRow> lines = table.headers;
  lines.insert(lines.end(), table.comments.begin(), table.comments.end());
  std::ranges::sort(lines, std::greater(), &TextRow::line);
  std::vector<std::vector<ColumnName>> headers;
  for (const TextRow& line : lines) {
    if (line.line() < table.rows[0].line()) headers.push_back(NamesIn(line, table.rows[0]));
  }
  return headers;
}

std::optional<size_t> FindTimeColumn(const std::vector<ColumnName>& header) {
  std::optional<size_t> found;
  for (size_t i = 0; i < header.size(); ++i) {
    const ColumnName& name = header[i];
    // `rostopic echo -p` also has a "time", which is when the message was received.
    if (name.Has({"stamp", "timestamp", "timestamps"})) return i;
    const bool is_time = name.Has({"time", "times", "ts", "seconds", "nanoseconds"}) ||
                         (name.Has({"t"}) && !name.Has({"x", "y", "z"}));
    if (!found && is_time && !name.Has({"exposure"})) found = i;
  }
  return found;
}

}  // namespace reckon::files
