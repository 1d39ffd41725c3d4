#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// Gives a video that is the only one in its folder the times and the depth that a logger wrote
// beside it. The logger also counted the `hidden_frames` that the file's edit list cuts from its
// start.
void AttachFilesBeside(const fs::path& video, size_t hidden_frames, const RecordingOptions& options,
                       Recording& recording);

}  // namespace reckon::files
