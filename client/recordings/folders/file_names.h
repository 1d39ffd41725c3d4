#pragma once

#include <optional>
#include <string>
#include <vector>

#include "reckon/client/text/text_file.h"

namespace reckon::files {

// Text whose plain order is the natural one, with "2" before "10", and the same for "2" and "02".
std::string NaturalKey(const std::string& name);

// The files of a folder that are not hidden, in natural order.
std::vector<fs::path> FilesInNaturalOrder(const fs::path& folder);

// The folder within `parent` that has the first of these names, in any case.
std::optional<fs::path> FindFolder(const fs::path& parent, const std::vector<std::string>& names);

// A number in a file's name, and what lies between it and the number before.
struct DigitRun {
  std::string before;
  std::string digits;
};

// Of the name without its extension.
std::vector<DigitRun> DigitRunsOf(const fs::path& file);

// The same for two names with the same numbers, however they are padded. Empty without a number.
std::string NumbersIn(const fs::path& file);

// A name without its extension and without the word that says which camera it is of.
struct SidedName {
  // 0 for "left", "L" or "cam0"; 1 for "right", "R" or "cam1".
  std::optional<int> camera;
  std::string rest;
};

SidedName SplitSide(const fs::path& file);

}  // namespace reckon::files
