#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// Sets the recording's rig, fitted to its frames: from the user's flags or files, the layout's own
// calibration, a camera.yaml beside it, or else a guess.
absl::Status FindRig(const fs::path& path, const RecordingOptions& options, Recording& recording);

}  // namespace reckon::files
