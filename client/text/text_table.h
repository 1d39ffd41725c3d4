#pragma once

#include <string>
#include <vector>

#include "reckon/client/text/text_file.h"

namespace reckon::files {

// One line of a table, split at its semicolons, or else its commas, or else its tabs and spaces.
// Errors name the file and the line.
class TextRow {
 public:
  TextRow(fs::path path, int line, const std::string& text);

  size_t size() const { return fields_.size(); }
  const std::string& field(size_t index) const { return fields_[index]; }
  bool IsNumber(size_t index) const;
  int line() const { return line_; }
  // How many empty fields came before the first; they do not count as fields.
  size_t indent() const { return indent_; }

  // The fields from `first` on as one, for a file name that holds spaces.
  std::string Rest(size_t first) const;

  absl::Status Error(const std::string& cause) const { return FileError(path_, cause, line_); }

  // Fails unless there are from `low` to `high` fields; `layout` names them for the message.
  absl::Status CheckSize(size_t low, size_t high, const std::string& layout) const;

  // Finite numbers. Where commas do not separate the fields, they may be decimal commas.
  absl::StatusOr<std::vector<double>> Numbers(size_t first, size_t count) const;
  absl::StatusOr<int64_t> Integer(size_t index) const;
  // These two keep a time to the nanosecond, which a double does not.
  absl::StatusOr<long double> Number(size_t index) const;
  absl::StatusOr<int64_t> SecondsAsNanoseconds(size_t index) const;

 private:
  fs::path path_;
  int line_;
  size_t indent_ = 0;
  std::vector<std::string> fields_;
};

// The lines of a text file, sorted by what they are.
struct TextTable {
  // What comes before the first row that starts with a number: titles and column names.
  std::vector<TextRow> headers;
  std::vector<TextRow> rows;
  // Lines that start with "#", "%" or "//", without that mark.
  std::vector<TextRow> comments;
};

// Blank lines are dropped, and so are comments at the end of a line.
TextTable ParseTable(const fs::path& path, const std::string& text);

// Fails if it has no rows.
absl::StatusOr<TextTable> ReadTable(const fs::path& path);

}  // namespace reckon::files
