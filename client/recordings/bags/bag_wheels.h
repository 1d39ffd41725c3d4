#pragma once

#include "reckon/client/recordings/bags/bag_index.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files::bags {

// By ROS's usual names. A plain /odom may as well be a filter's result or a simulator's truth.
bool IsNamedWheels(const Topic& topic);

// Null if there is none, or several and the user has named none.
absl::StatusOr<const Topic*> ChooseWheels(const BagIndex& index, const TopicChoice& choice,
                                          Notices& notices);

// A driver leaves what it does not measure at zero, so `largest` has each axis's largest magnitude.
v1::WheelSample WheelSampleOf(int64_t stamp_ns, const Vector6& twist, const Vector6& largest);
std::vector<v1::WheelSample> WheelSamplesOf(const Topic& topic);

}  // namespace reckon::files::bags
