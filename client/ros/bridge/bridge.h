#pragma once

#include "reckon/client/command/commands.h"
#include "reckon/client/ros/odometry_output.h"

namespace reckon::ros {

struct BridgeArguments {
  command::TrackArguments track;
  // But for the base's frame, which is among the topics of `track`.
  OutputOptions output;
};

// Until an interrupt, or an error that waiting would not mend.
absl::Status RunBridge(BridgeArguments arguments);

}  // namespace reckon::ros
