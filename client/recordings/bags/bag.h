#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files::bags {

// A ROS 1 or ROS 2 bag, as docs/bags.md describes. If it is a bag but cannot be tracked, the
// recording still has its layout and its topics.
absl::Status ReadBag(const fs::path& path, const RecordingOptions& options, Recording& recording);

}  // namespace reckon::files::bags
