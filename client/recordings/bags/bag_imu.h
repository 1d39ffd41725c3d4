#pragma once

#include "reckon/client/recordings/bags/bag_camera.h"
#include "reckon/client/recordings/bags/topic_lists.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// One topic, or a gyroscope's and then an accelerometer's: those `named`, or else the camera's own.
// Empty, with a notice, where that is unclear.
absl::StatusOr<Topics> ChooseImu(const BagIndex& index, const BagCamera& camera,
                                 const std::vector<std::string>& named, Notices& notices);

// Empty unless the transforms say.
std::optional<Rigid> CameraFromImu(const Topic& imu, const BagCamera& camera,
                                   const TransformTree& transforms);

// At the gyroscope's stamps. The two may be one topic.
std::vector<v1::ImuSample> SamplesOf(const Topic& gyroscope, const Topic& accelerometer);

}  // namespace reckon::files::bags
