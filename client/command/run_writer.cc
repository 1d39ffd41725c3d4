#include "reckon/client/command/run_writer.h"

#include <iostream>

#include "absl/strings/str_format.h"
#include "reckon/client/command/add_failure.h"
#include "reckon/client/command/final_map.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/report/json.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/report/frame_table.h"
#include "reckon/client/report/pictures.h"
#include "reckon/client/report/report.h"
#include "reckon/client/report/verdict.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/drop_outputs.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

// A frame without a pose repeats the last.
std::string KittiRow(const files::Trajectory& poses, size_t count_so_far) {
  return files::KittiLine(count_so_far == 0 ? Rigid() : poses[count_so_far - 1].world_from_camera);
}

// A binary PLY file.
std::string PlyOf(const std::vector<Vector3>& points) {
  std::string file = absl::StrFormat(
      "ply\nformat binary_little_endian 1.0\nelement vertex %d\n"
      "property float x\nproperty float y\nproperty float z\nend_header\n",
      points.size());
  for (const Vector3& point : points) {
    const Eigen::Vector3f values = point.cast<float>();
    file.append(reinterpret_cast<const char*>(values.data()), 3 * sizeof(float));
  }
  return file;
}

}  // namespace

RunWriter::RunWriter(const TrackArguments& arguments, const v1::OpenSession& open,
                     size_t frame_count)
    : arguments_(arguments),
      illustrator_(open.rig(), frame_count),
      run_{arguments.recording, EnumLabel(open.pipeline())},
      out_(arguments.out),
      progress_(std::in_place, frame_count) {
  run_.remembers_places = open.places();
  if (!arguments.maps.empty() && open.pipeline() != v1::PIPELINE_FLOW)
    PrintNotices({"--maps is not used, since only the flow pipeline makes maps"});
  if (!arguments.base.empty()) {
    base_.open(arguments.base);
    base_ << report::BaseTableHeader();
  }
  if (arguments.frames.empty()) return;
  frames_.open(arguments.frames);
  frames_ << report::FrameTableHeader();
}

absl::Status RunWriter::Add(client::TrackSession& session, absl::StatusOr<v1::Frame> frame) {
  if (Interrupted()) return absl::CancelledError();
  const size_t index = run_.frames.size() + run_.left_out_frames;
  const absl::Status status =
      frame.ok() ? Track(session, *std::move(frame), index) : frame.status();
  if (!status.ok()) {
    RECKON_RETURN_IF_ERROR(session.status());
    progress_->Say(absl::StrFormat("frame %d skipped: %s", index, status.message()));
    ++run_.left_out_frames;
  }
  pose_counts_.push_back(run_.poses.size());
  if (arguments_.format == "kitti") out_ << KittiRow(run_.poses, run_.poses.size());
  if (!out_.flush()) return files::FileError(arguments_.out, "cannot be written");
  if (!frames_.flush()) return files::FileError(arguments_.frames, "cannot be written");
  if (!base_.flush()) return files::FileError(arguments_.base, "cannot be written");
  return absl::OkStatus();
}

absl::Status RunWriter::Track(client::TrackSession& session, v1::Frame frame, size_t index) {
  frame.clear_outputs();
  frame.mutable_outputs()->set_depth(!arguments_.maps.empty());
  frame.mutable_outputs()->set_rigidness(frame.outputs().depth());
  if (!arguments_.report.empty()) illustrator_.Ask(index, *frame.mutable_outputs());
  const auto shared = std::make_shared<const v1::Frame>(std::move(frame));
  const auto sent = std::chrono::steady_clock::now();
  RECKON_ASSIGN_OR_RETURN(v1::Estimate estimate, session.TrackShared(shared));
  const std::chrono::duration<double, std::milli> latency = std::chrono::steady_clock::now() - sent;
  for (const v1::TrackResponse& reply : session.TakeReplies()) {
    if (reply.has_refusal())
      progress_->Say((reply.refusal().field().starts_with("wheels") ? "wheel samples skipped: "
                                                                    : "IMU samples skipped: ") +
                     reply.refusal().message());
  }
  NoteWarnings(estimate, index);
  if (frames_.is_open()) frames_ << report::FrameTableRow(estimate);
  if (base_.is_open() && estimate.has_base()) base_ << report::BaseTableRow(estimate);
  if (estimate.state() != v1::TRACKING_STATE_LOST) {
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, ReadTransform(estimate.world_from_camera()));
    run_.poses.push_back({estimate.timestamp_ns(), pose});
    if (arguments_.format == "tum") out_ << files::TumLine(run_.poses.back());
  }
  progress_->Update(index + 1, absl::StrFormat("%s, %d tracks", EnumLabel(estimate.state()),
                                               estimate.tracks().inliers()));
  SaveMaps(estimate, index);
  if (!arguments_.report.empty()) illustrator_.Add(index, *shared, previous_, estimate, run_);
  previous_ = estimate;
  DropOutputs(estimate);
  run_.frames.push_back({std::move(estimate), latency.count()});
  return absl::OkStatus();
}

// The maps are of the frame before.
void RunWriter::SaveMaps(const v1::Estimate& estimate, size_t index) {
  if (arguments_.maps.empty() || !estimate.has_rigidness()) return;
  const auto path = [&](const char* name) {
    return absl::StrFormat("%s/%s_%06d.png", arguments_.maps, name, index - 1);
  };
  absl::Status status = files::WriteBytes(path("depth"), report::DepthPicture(estimate.depth()));
  status.Update(
      files::WriteBytes(path("rigidness"), report::RigidnessPicture(estimate.rigidness())));
  if (!status.ok()) progress_->Say(std::string(status.message()));
  maps_status_.Update(status);
}

void RunWriter::NoteWarnings(const v1::Estimate& estimate, size_t index) {
  for (const v1::Warning& warning : estimate.warnings()) {
    auto& repeated = run_.warnings
                         .try_emplace(warning.code(),
                                      report::TrackRun::RepeatedWarning{warning.message(), index})
                         .first->second;
    if (++repeated.count > 1) continue;
    progress_->Say(absl::StrFormat("frame %d warning %s: %s", index, EnumLabel(warning.code()),
                                   warning.message()));
  }
}

// These warnings give a value that fits, which is surest at the end.
void RunWriter::RepeatFittedValues() const {
  for (const v1::Warning& warning : previous_.warnings()) {
    if (warning.code() != v1::WARNING_CODE_FOCAL_LENGTH &&
        warning.code() != v1::WARNING_CODE_DISTORTION)
      continue;
    progress_->Say(
        absl::StrFormat("last frame warning %s: %s", EnumLabel(warning.code()), warning.message()));
  }
}

absl::Status RunWriter::WriteFinalMap() const {
  std::string lines;
  if (arguments_.format == "kitti") {
    for (const size_t count : pose_counts_) lines += KittiRow(run_.corrected_poses, count);
  } else {
    for (const StampedPose& pose : run_.corrected_poses) lines += files::TumLine(pose);
  }
  absl::Status status;
  if (!arguments_.final_poses.empty()) status = files::WriteBytes(arguments_.final_poses, lines);
  if (!arguments_.cloud.empty())
    AddFailure(files::WriteBytes(arguments_.cloud, PlyOf(run_.map_landmarks)), status);
  return status;
}

absl::Status RunWriter::WriteResults() const {
  absl::Status status = maps_status_;
  if (!arguments_.stats.empty())
    AddFailure(files::WriteBytes(arguments_.stats, report::FiguresJson(report::FiguresOf(run_))), status);
  if (!arguments_.report.empty())
    AddFailure(files::WriteBytes(arguments_.report, report::Page(run_)), status);
  std::cout << report::Summary(run_) << report::Summary(report::VerdictOn(run_));
  if (run_.poses.empty())
    AddFailure(absl::FailedPreconditionError("no frame could be tracked"), status);
  return status;
}

absl::Status RunWriter::Finish(const absl::Status& streamed, client::TrackSession& session,
                               RunMaps& maps, const files::Trajectory& truth) {
  RepeatFittedValues();
  progress_.reset();
  absl::Status status = streamed;
  if (Interrupted() && absl::IsCancelled(streamed))
    status = absl::CancelledError("interrupted; the poses so far are in " + arguments_.out);
  if (run_.remembers_places) {
    RenewGrace();
    const absl::Status fetched = FetchFinalMap(session, run_);
    AddFailure(fetched.ok() ? WriteFinalMap() : fetched, status);
  }
  RenewGrace();
  AddFailure(maps.Save(session), status);
  RenewGrace();
  const absl::StatusOr<v1::Session> closed = session.Close();
  if (closed.ok()) run_.pipeline_cpu_ms = closed->statistics().pipeline_cpu_ms();
  run_.evaluation = files::Evaluate(run_.PosesToScore(), truth, !run_.metric());
  run_.corrected_evaluation = files::Evaluate(run_.corrected_poses, truth, !run_.metric());
  AddFailure(closed.status(), status);
  AddFailure(WriteResults(), status);
  return status;
}

}  // namespace reckon::command
