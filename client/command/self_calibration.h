#pragma once

#include "reckon/client/recordings/recording.h"
#include "reckon/client/uplink/uplink.h"

namespace reckon::command {

// Replaces a session's guessed camera with the one that the recording's motion reveals, and prints
// that as flags. Fails, asking for --fov, where the motion reveals too little.
absl::Status CalibrateFromMotion(const client::Client& client, const client::UplinkOptions& uplink,
                                 const files::Recording& recording, v1::OpenSession& open);

}  // namespace reckon::command
