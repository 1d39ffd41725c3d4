#pragma once

#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::command {

// Finds from the motion what nothing says about an IMU beside the frames: how it is turned against
// the camera, and the offset of its clock. Where the motion does not show the first, the session
// becomes `mono`, unless the user has asked for the IMU.
absl::Status FitImuToMotion(const client::Client& client, const TrackArguments& arguments,
                            const files::Recording& recording, v1::OpenSession& open);

}  // namespace reckon::command
