#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// Takes the logs that --imu names, in place of the recording's own IMU. A recording without one
// takes those in its folder that have a logger's usual names.
absl::Status AttachImu(const RecordingOptions& options, Recording& recording);

}  // namespace reckon::files
