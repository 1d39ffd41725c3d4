#pragma once

#include "reckon/client/text/text_file.h"
#include "reckon/v1/geometry.pb.h"

namespace reckon::files {

// The rig of camera `first` and, if the file has it, the next.
absl::StatusOr<v1::Rig> ReadKittiCalibration(const fs::path& path, int first);

}  // namespace reckon::files
