#pragma once

#include "reckon/client/text/text_file.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// Middlebury's .flo, or KITTI's 16-bit PNG of u, v and validity. Both are recognised by content.
absl::StatusOr<v1::FlowField> ReadFlow(const fs::path& path);

}  // namespace reckon::files
