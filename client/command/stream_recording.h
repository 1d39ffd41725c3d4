#pragma once

#include "absl/functional/function_ref.h"
#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/progress.h"

namespace reckon::command {

// For each frame in turn: sends the IMU's and the wheels' samples that are due, and gives `track`
// the frame, or why it cannot be read.
absl::Status StreamRecording(const files::Recording& recording, const v1::OpenSession& open,
                             const TrackArguments& arguments, client::TrackSession& session,
                             absl::FunctionRef<absl::Status(absl::StatusOr<v1::Frame>)> track);

// Takes the replies that wait in the session.
void SayRefusedSamples(client::TrackSession& session, const Progress& progress);

}  // namespace reckon::command
