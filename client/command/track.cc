#include <fstream>
#include <iostream>

#include "absl/strings/str_format.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/progress.h"
#include "reckon/client/command/self_calibration.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/report/frame_table.h"
#include "reckon/client/report/pictures.h"
#include "reckon/client/report/report.h"
#include "reckon/client/report/track_run.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

// Streams a recording with one frame in flight, and writes each pose as it comes.
class Streamer {
 public:
  Streamer(const TrackArguments& arguments, const files::Recording& recording,
           const v1::OpenSession& open, client::TrackSession& session, report::TrackRun& run)
      : arguments_(arguments),
        recording_(recording),
        rig_(open.rig()),
        session_(session),
        run_(run),
        out_(arguments.out),
        progress_(recording.timestamps_ns.size()) {}

  absl::Status Run() {
    if (!arguments_.frames.empty()) {
      frames_.open(arguments_.frames);
      frames_ << report::FrameTableHeader();
    }
    for (size_t index = 0; index < recording_.timestamps_ns.size(); ++index) {
      if (Interrupted())
        return absl::CancelledError("interrupted; the poses so far are in " + arguments_.out);
      if (const absl::Status status = SendFrame(index); !status.ok()) {
        RECKON_RETURN_IF_ERROR(session_.status());
        progress_.Say(absl::StrFormat("frame %d skipped: %s", index, status.message()));
        ++run_.left_out_frames;
      }
      if (arguments_.format == "kitti")
        out_ << files::KittiLine(run_.poses.empty() ? Rigid()
                                                    : run_.poses.back().world_from_camera);
      if (!out_.flush()) return files::FileError(arguments_.out, "cannot be written");
      if (!frames_.flush()) return files::FileError(arguments_.frames, "cannot be written");
    }
    RepeatFittedValues();
    return absl::OkStatus();
  }

 private:
  // Up to the first sample after the frame, so that the server can interpolate to its instant.
  absl::Status SendImu(int64_t timestamp_ns) {
    v1::ImuBatch batch;
    while (rig_.has_imu() && next_sample_ < recording_.imu.size() &&
           (next_sample_ == 0 ||
            recording_.imu[next_sample_ - 1].timestamp_ns() - rig_.imu().time_offset_ns() <
                timestamp_ns)) {
      *batch.add_samples() = recording_.imu[next_sample_++];
    }
    return batch.samples().empty() ? absl::OkStatus() : session_.Send(std::move(batch));
  }

  absl::Status SendFrame(size_t index) {
    RECKON_RETURN_IF_ERROR(SendImu(recording_.timestamps_ns[index]));
    RECKON_ASSIGN_OR_RETURN(v1::Frame frame,
                            recording_.read_frame({index, rig_.cameras_size(), arguments_.raw}));
    frame.set_timestamp_ns(recording_.timestamps_ns[index]);
    const bool illustrated = IsIllustrated(index);
    frame.mutable_outputs()->set_landmarks(illustrated || IsIllustrated(index + 1));
    frame.mutable_outputs()->set_depth(illustrated || !arguments_.maps.empty());
    frame.mutable_outputs()->set_rigidness(frame.outputs().depth());
    const auto shared = std::make_shared<const v1::Frame>(std::move(frame));
    const auto sent = std::chrono::steady_clock::now();
    RECKON_ASSIGN_OR_RETURN(v1::Estimate estimate, session_.TrackShared(shared));
    const std::chrono::duration<double, std::milli> latency =
        std::chrono::steady_clock::now() - sent;
    for (const v1::TrackResponse& reply : session_.TakeReplies()) {
      if (reply.has_refusal()) progress_.Say("IMU samples skipped: " + reply.refusal().message());
    }
    NoteWarnings(estimate, index);
    if (frames_.is_open()) frames_ << report::FrameTableRow(estimate);
    if (estimate.state() != v1::TRACKING_STATE_LOST) {
      RECKON_ASSIGN_OR_RETURN(const Rigid pose, ReadTransform(estimate.world_from_camera()));
      run_.poses.push_back({estimate.timestamp_ns(), pose});
      if (arguments_.format == "tum") out_ << files::TumLine(run_.poses.back());
    }
    progress_.Update(index + 1, absl::StrFormat("%s, %d tracks", EnumLabel(estimate.state()),
                                                estimate.tracks().inliers()));
    SaveMaps(estimate, index);
    if (illustrated) Illustrate(*shared, estimate, index);
    previous_ = estimate;
    estimate.clear_landmarks();
    estimate.clear_depth();
    estimate.clear_rigidness();
    run_.frames.push_back({std::move(estimate), latency.count()});
    return absl::OkStatus();
  }

  // The report shows four frames, evenly spread.
  bool IsIllustrated(size_t index) const {
    const size_t spacing = std::max<size_t>(2, (recording_.timestamps_ns.size() + 3) / 4);
    return !arguments_.report.empty() && index % spacing == spacing / 2;
  }

  void Illustrate(const v1::Frame& frame, const v1::Estimate& estimate, size_t index) {
    if (!frame.images().empty() || !estimate.landmarks().empty()) {
      run_.pictures.push_back(
          {absl::StrFormat("Frame %d: %d tracks", index, estimate.tracks().inliers()),
           report::TracksPicture(frame, rig_.cameras(0), previous_, estimate)});
    }
    if (!estimate.has_rigidness()) return;
    run_.pictures.push_back({absl::StrFormat("Depth of frame %d: near is red", index - 1),
                             report::DepthPicture(estimate.depth())});
    run_.pictures.push_back({absl::StrFormat("Rigidness of frame %d: static is white", index - 1),
                             report::RigidnessPicture(estimate.rigidness())});
  }

  // The maps are of the frame before.
  void SaveMaps(const v1::Estimate& estimate, size_t index) {
    if (arguments_.maps.empty() || !estimate.has_rigidness()) return;
    std::filesystem::create_directories(arguments_.maps);
    const auto path = [&](const char* name) {
      return absl::StrFormat("%s/%s_%06d.png", arguments_.maps, name, index - 1);
    };
    absl::Status status = files::WriteBytes(path("depth"), report::DepthPicture(estimate.depth()));
    status.Update(
        files::WriteBytes(path("rigidness"), report::RigidnessPicture(estimate.rigidness())));
    if (!status.ok()) progress_.Say(std::string(status.message()));
  }

  void NoteWarnings(const v1::Estimate& estimate, size_t index) {
    for (const v1::Warning& warning : estimate.warnings()) {
      auto& repeated = run_.warnings
                           .try_emplace(warning.code(),
                                        report::TrackRun::RepeatedWarning{warning.message(), index})
                           .first->second;
      if (++repeated.count > 1) continue;
      progress_.Say(absl::StrFormat("frame %d warning %s: %s", index, EnumLabel(warning.code()),
                                    warning.message()));
    }
  }

  // These warnings give a value that fits, which is surest at the end.
  void RepeatFittedValues() const {
    for (const v1::Warning& warning : previous_.warnings()) {
      if (warning.code() != v1::WARNING_CODE_FOCAL_LENGTH &&
          warning.code() != v1::WARNING_CODE_DISTORTION)
        continue;
      progress_.Say(absl::StrFormat("last frame warning %s: %s", EnumLabel(warning.code()),
                                    warning.message()));
    }
  }

  const TrackArguments& arguments_;
  const files::Recording& recording_;
  const v1::Rig& rig_;
  client::TrackSession& session_;
  report::TrackRun& run_;
  std::ofstream out_;
  std::ofstream frames_;
  Progress progress_;
  size_t next_sample_ = 0;
  v1::Estimate previous_;
};

absl::Status WriteResults(const TrackArguments& arguments, const report::TrackRun& run) {
  std::cout << report::Summary(run);
  if (!arguments.stats.empty())
    RECKON_RETURN_IF_ERROR(
        files::WriteBytes(arguments.stats, report::ToJson(report::FiguresOf(run))));
  if (!arguments.report.empty())
    RECKON_RETURN_IF_ERROR(files::WriteBytes(arguments.report, report::Page(run)));
  return run.poses.empty() ? absl::FailedPreconditionError("no frame could be tracked")
                           : absl::OkStatus();
}

}  // namespace

absl::Status Track(const TrackArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const files::Recording recording,
                          files::OpenRecording(arguments.recording, arguments.input));
  RECKON_ASSIGN_OR_RETURN(v1::OpenSession open, SessionFor(recording, arguments));
  report::TrackRun run{arguments.recording, EnumLabel(open.pipeline())};
  std::cerr << absl::StrFormat("%s: %s, %d frames; pipeline %s%s\n", arguments.recording,
                               recording.layout, recording.timestamps_ns.size(), run.pipeline,
                               open.rig().has_imu() ? " with the IMU" : "");
  for (const std::string& notice : recording.notices) std::cerr << "notice: " << notice << "\n";

  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.server));
  CatchInterrupts();
  if (open.rig().camera_is_guess())
    RECKON_RETURN_IF_ERROR(CalibrateFromMotion(connection->client(), recording, open));
  RECKON_ASSIGN_OR_RETURN(const auto session, connection->client().Open(open));
  absl::Status status = Streamer(arguments, recording, open, *session, run).Run();
  const absl::StatusOr<v1::Session> closed = session->Close();
  if (closed.ok()) run.pipeline_cpu_ms = closed->statistics().pipeline_cpu_ms();
  status.Update(closed.status());

  run.evaluation = files::Evaluate(run.poses, recording.truth, !run.metric());
  status.Update(WriteResults(arguments, run));
  return status;
}

}  // namespace reckon::command
