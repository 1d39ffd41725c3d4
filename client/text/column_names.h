#pragma once

#include <optional>
#include <string>
#include <vector>

#include "reckon/client/text/text_table.h"

namespace reckon::files {

// A column's name as lower-case words: "p_RS_R_x [m]" has the words p, rs, r, x and the unit m.
struct ColumnName {
  std::vector<std::string> words;
  std::string unit;

  bool Has(std::initializer_list<const char*> any) const;
};

// The lines that may name a table's columns, as names for the fields of its first row: the headers
// and comments above that row, nearest first.
std::vector<std::vector<ColumnName>> CandidateHeaders(const TextTable& table);

std::optional<size_t> FindTimeColumn(const std::vector<ColumnName>& header);

}  // namespace reckon::files
