#pragma once

#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"

namespace reckon::files {

// Longer steps between frames are of a finer unit.
inline constexpr double kLongestFrameStepS = 10;

// A times.txt: a row for each frame, in any usual unit, perhaps with other columns.
absl::StatusOr<std::vector<int64_t>> ReadTimesFile(const fs::path& path, Notices& notices);

// The times that the files are named by. Empty if their numbers only count.
std::vector<int64_t> TimesInNames(const std::vector<fs::path>& files);

std::vector<int64_t> EvenTimes(size_t frames, double rate_hz);

}  // namespace reckon::files
