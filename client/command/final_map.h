#pragma once

#include <string>
#include <vector>

#include "reckon/client/client.h"
#include "reckon/client/report/track_run.h"

// The end of a run that remembered places.
namespace reckon::command {

// Fills in the run's corrected poses, loops and landmarks. The session must still be open.
absl::Status FetchFinalMap(const client::Client& client, const std::string& session_id,
                           report::TrackRun& run);

// Adds the loops and the corrected error to `figures`, and says the same for people.
std::string SumUpFinalMap(const report::TrackRun& run, const files::Trajectory& truth,
                          report::Figures& figures);

// A binary PLY file.
std::string PlyOf(const std::vector<Vector3>& points);

}  // namespace reckon::command
