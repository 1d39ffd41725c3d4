#pragma once

#include <deque>
#include <fstream>

#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/final_map.h"
#include "reckon/client/command/named_maps.h"
#include "reckon/client/command/progress.h"
#include "reckon/client/report/illustrator.h"
#include "reckon/client/ros/mcap_writer.h"

namespace reckon::command {

// Tracks frames, writes each pose as it comes, and at the end the other outputs that
// the arguments ask for. They must outlive it.
class RunWriter {
 public:
  // Without a count the run may have no end, and only its last minutes are kept for the report.
  RunWriter(const TrackArguments& arguments, const v1::OpenSession& open,
            std::optional<size_t> frame_count);

  // For --mcap, before the first frame. The rig must have a base.
  void StartMcap(const v1::Rig& rig, const std::optional<ros::RobotFrames::SavedMap>& map);

  // A frame that could not be read, or is refused, is reported and left out. An error ends the run.
  absl::Status Add(client::TrackSession& session, absl::StatusOr<v1::Frame> frame);

  // The same in two steps, so that several frames can be in flight. Receive waits for the oldest.
  absl::Status Send(client::TrackSession& session, absl::StatusOr<v1::Frame> frame);
  absl::Status Receive(client::TrackSession& session);
  size_t frames_in_flight() const { return in_flight_.size(); }

  // For frames that a live source has dropped.
  void CountSkipped(int frames) { run_.skipped_frames = run_.skipped_frames.value_or(0) + frames; }
  void Say(const std::string& line) const { progress_->Say(line); }

  // Closes the session, and writes every output that it can. The error names each failure, after
  // that of `streamed`, which is how the frames ended. `truth` may be empty.
  absl::Status Finish(const absl::Status& streamed, client::TrackSession& session, RunMaps& maps,
                      const files::Trajectory& truth);

  std::ostream& summary() const { return summary_; }
  const report::TrackRun& run() const { return run_; }

 private:
  struct SentFrame {
    size_t index = 0;
    // Where it is still needed.
    std::shared_ptr<const v1::Frame> frame;
    // Why it was not sent, if it was not.
    absl::Status fault;
    std::chrono::steady_clock::time_point time = std::chrono::steady_clock::now();
  };

  // Says which outputs the frame needs, and returns its index.
  size_t Prepare(absl::StatusOr<v1::Frame>& frame);
  absl::Status Take(const SentFrame& sent, absl::StatusOr<v1::Estimate> estimate,
                    const client::TrackSession& session);
  absl::Status Keep(const SentFrame& sent, v1::Estimate estimate);
  void BoundRun();
  void SaveMaps(const v1::Estimate& estimate, size_t index);
  void NoteWarnings(const v1::Estimate& estimate, size_t index);
  void RepeatFittedValues() const;
  absl::Status WriteFinalMap(const v1::GetMapResponse& map) const;
  absl::Status WriteResults() const;

  const TrackArguments& arguments_;
  const bool is_endless_;
  report::Illustrator illustrator_;
  report::TrackRun run_;
  size_t next_index_ = 0;
  std::deque<SentFrame> in_flight_;
  Rigid last_pose_;
  std::optional<FinalPoses> final_poses_;
  std::ofstream out_file_;
  // Of the poses, and of the summary. Only one of them is standard output.
  std::ostream& out_;
  std::ostream& summary_;
  std::ofstream frames_;
  std::ofstream base_;
  std::optional<ros::McapWriter> mcap_;
  std::optional<ros::OdometryOutput> ros_output_;
  absl::Status maps_status_;
  std::optional<Progress> progress_;
  v1::Estimate previous_;
};

}  // namespace reckon::command
