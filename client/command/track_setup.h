#pragma once

#include "reckon/client/command/commands.h"
#include "reckon/client/recordings/recording.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::command {

// The session that suits a recording and the user's arguments. Its pipeline is always specified.
// `notices` gets one for each input that the session does not use.
absl::StatusOr<v1::OpenSession> SessionFor(const files::Recording& recording,
                                           const TrackArguments& arguments,
                                           files::Notices& notices);

// What that session takes of a frame.
files::FrameRequest RequestFor(size_t index, const v1::OpenSession& open,
                               const TrackArguments& arguments);

}  // namespace reckon::command
