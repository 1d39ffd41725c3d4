#pragma once

#include "reckon/client/recordings/bags/choose_depth.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files::bags {

// Pairs the topics by their stamps, and makes the recording read its frames from `files`.
absl::Status SetFrames(BagFiles files, const std::vector<BagCamera>& cameras,
                       const std::optional<DepthSource>& depth, Recording& recording);

}  // namespace reckon::files::bags
