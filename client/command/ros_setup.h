#pragma once

#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/ros/robot_frames.h"

// What `reckon track --mcap` and reckon-ros share.
namespace reckon::command {

// ROS's messages are of a base, so a rig without one gets the camera's place, with a notice.
void EnsureBase(const TrackArguments& arguments, v1::Rig& rig, files::Notices& notices);

// Empty for a session without a map.
absl::StatusOr<std::optional<ros::RobotFrames::SavedMap>> DescribeSavedMap(
    const client::Client& client, const v1::OpenSession& open, const TrackArguments& arguments);

}  // namespace reckon::command
