#pragma once

#include "reckon/client/text/text_file.h"

namespace reckon::files {

// How far one of KITTI's cameras is to the right of camera 0, in metres.
absl::StatusOr<double> ReadKittiOffset(const fs::path& path, int camera);

}  // namespace reckon::files
