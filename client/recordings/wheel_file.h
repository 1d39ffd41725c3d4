#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// A table of times and speeds, and perhaps yaw rates and sideways speeds. Columns and their units
// go by the titles, and without any by that order.
absl::StatusOr<std::vector<v1::WheelSample>> ReadWheelFile(const fs::path& path, Notices& notices);

// Gives the recording the wheels of the user's file, if there is one.
absl::Status AttachWheels(const RecordingOptions& options, Recording& recording);

}  // namespace reckon::files
