#pragma once

#include <fstream>

#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/named_maps.h"
#include "reckon/client/command/progress.h"
#include "reckon/client/report/illustrator.h"

namespace reckon::command {

// Tracks frames one at a time, writes each pose as it comes, and at the end the other outputs that
// the arguments ask for. They must outlive it.
class RunWriter {
 public:
  RunWriter(const TrackArguments& arguments, const v1::OpenSession& open, size_t frame_count);

  // A frame that could not be read, or is refused, is reported and left out. An error ends the run.
  absl::Status Add(client::TrackSession& session, absl::StatusOr<v1::Frame> frame);

  // Closes the session, and writes every output that it can. The error names each failure, after
  // that of `streamed`, which is how the frames ended. `truth` may be empty.
  absl::Status Finish(const absl::Status& streamed, client::TrackSession& session, RunMaps& maps,
                      const files::Trajectory& truth);

  const report::TrackRun& run() const { return run_; }

 private:
  absl::Status Track(client::TrackSession& session, v1::Frame frame, size_t index);
  void SaveMaps(const v1::Estimate& estimate, size_t index);
  void NoteWarnings(const v1::Estimate& estimate, size_t index);
  void RepeatFittedValues() const;
  absl::Status WriteFinalMap() const;
  absl::Status WriteResults() const;

  const TrackArguments& arguments_;
  const report::Illustrator illustrator_;
  report::TrackRun run_;
  // For each frame, how many poses there were after it.
  std::vector<size_t> pose_counts_;
  std::ofstream out_;
  std::ofstream frames_;
  std::ofstream base_;
  absl::Status maps_status_;
  std::optional<Progress> progress_;
  v1::Estimate previous_;
};

}  // namespace reckon::command
