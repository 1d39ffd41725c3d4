#pragma once

#include "reckon/client/recordings/bags/bag_files.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files::bags {

// A ROS 1 or ROS 2 bag, as docs/bags.md describes. If it is a bag but cannot be tracked, the
// recording still has its layout and its topics.
absl::Status ReadBag(const fs::path& path, const RecordingOptions& options, Recording& recording);
// The same for what has been found already. `path` is for errors.
absl::Status ReadBag(const fs::path& path, BagFiles files, const RecordingOptions& options,
                     Recording& recording);

}  // namespace reckon::files::bags
