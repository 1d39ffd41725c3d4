#pragma once

#include "reckon/client/recordings/bags/bag_camera.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files::bags {

struct BagTruth {
  // Null if there is none.
  const Topic* topic = nullptr;
  // The camera's.
  Trajectory poses;
};

// From the pose or odometry topic that the user names, that is named as a truth, or that is alone.
absl::StatusOr<BagTruth> ChooseTruth(const BagIndex& index, const BagCamera& camera,
                                     const TopicChoice& choice, Notices& notices);

}  // namespace reckon::files::bags
