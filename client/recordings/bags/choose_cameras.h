#pragma once

#include "reckon/client/recordings/bags/bag_camera.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files::bags {

// One camera, or the left and the right: those that the user names, or else the bag's only pair or
// only camera. The error says what there is to choose from.
absl::StatusOr<std::vector<BagCamera>> ChooseCameras(const BagIndex& index,
                                                     const RecordingOptions& options);

}  // namespace reckon::files::bags
