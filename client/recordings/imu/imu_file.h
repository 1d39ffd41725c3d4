#pragma once

#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// One table of times, rates and accelerations, or a table for each sensor. Columns and their units
// go by the titles, and without any by EuRoC's order.
absl::StatusOr<std::vector<v1::ImuSample>> ReadImuFiles(const std::vector<fs::path>& paths,
                                                        Notices& notices);

}  // namespace reckon::files
