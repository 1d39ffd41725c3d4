#pragma once

#include <cstdio>
#include <memory>

#include "reckon/client/client.h"
#include "reckon/client/report/track_run.h"

namespace reckon::command {

// Fetches the map of a session that remembers places, and adds it to `run`: the corrected poses,
// the loops and the landmarks.
absl::StatusOr<v1::GetMapResponse> FetchFinalMap(client::TrackSession& session,
                                                 report::TrackRun& run);

// Every frame's pose, until the map that corrects them is known. They wait in a temporary file,
// since a run may last for days.
class FinalPoses {
 public:
  // Null for a frame without an estimate.
  void Add(const v1::Estimate* estimate);
  // `format` is "tum" or "kitti".
  absl::Status Write(const v1::GetMapResponse& map, const std::string& path,
                     const std::string& format) const;

 private:
  std::unique_ptr<FILE, int (*)(FILE*)> file_{std::tmpfile(), std::fclose};
};

}  // namespace reckon::command
