#pragma once

#include <string>

#include "reckon/client/client.h"
#include "reckon/client/report/track_run.h"

// The end of a run that remembered places.
namespace reckon::command {

// Fills in the run's corrected poses, loops and landmarks. The session must still be open.
absl::Status FetchFinalMap(client::TrackSession& session, report::TrackRun& run);

}  // namespace reckon::command
