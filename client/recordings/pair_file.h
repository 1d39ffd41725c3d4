#pragma once

#include "reckon/client/text/text_file.h"
#include "reckon/v1/absolute_pose.pb.h"

namespace reckon::files {

// "# K1 fx fy cx cy" and "# K2 ...", then "x1 y1 x2 y2" and optionally a score on each line.
absl::StatusOr<v1::RelativePoseProblem> ReadPairFile(const fs::path& path);

// "# K fx fy cx cy", then "x y X Y Z" on each line.
absl::StatusOr<v1::AbsolutePoseProblem> ReadPointFile(const fs::path& path);

}  // namespace reckon::files
