#include "reckon/client/command/run_writer.h"

#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/command/add_failure.h"
#include "reckon/client/command/description.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/stream_recording.h"
#include "reckon/client/live/source_name.h"
#include "reckon/client/report/frame_table.h"
#include "reckon/client/report/json.h"
#include "reckon/client/report/pictures.h"
#include "reckon/client/report/report.h"
#include "reckon/client/report/verdict.h"
#include "reckon/client/trajectories/ply_file.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/drop_outputs.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

// A run without an end keeps between this many frames and twice as many: at 30 Hz, five minutes.
constexpr size_t kKeptFrames = 9000;
constexpr size_t kFirstGuessOfFrames = 48;

// As a shell would take it, but without the secrets of any URL.
std::string CommandLine() {
  std::ifstream words("/proc/self/cmdline");
  std::string line = "reckon";
  std::string word;
  for (std::getline(words, word, '\0'); std::getline(words, word, '\0');) {
    word = live::WithoutSecrets(word);
    const bool is_plain =
        !word.empty() && word.find_first_of(" \t\n'\"\\$`&|;<>()*?[]{}#~!") == word.npos;
    line += " " + (is_plain ? word : "'" + absl::StrReplaceAll(word, {{"'", "'\\''"}}) + "'");
  }
  return line;
}

}  // namespace

RunWriter::RunWriter(const TrackArguments& arguments, const v1::OpenSession& open,
                     std::optional<size_t> frame_count)
    : arguments_(arguments),
      is_endless_(!frame_count),
      illustrator_(open.rig(), frame_count.value_or(kFirstGuessOfFrames)),
      run_{arguments.recording, EnumLabel(open.pipeline()),
           CommandLine() + "\n\n" + RigText(open.rig())},
      out_(arguments.out == "-" ? std::cout : out_file_),
      summary_(arguments.out == "-" ? std::cerr : std::cout),
      progress_(std::in_place, frame_count) {
  if (arguments.out != "-") out_file_.open(arguments.out);
  if (!arguments.final_poses.empty()) final_poses_.emplace();
  run_.base_from_camera = BaseFromCamera(open.rig());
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

void RunWriter::StartMcap(const v1::Rig& rig,
                          const std::optional<ros::RobotFrames::SavedMap>& map) {
  const ros::OutputOptions options{.base_frame = arguments_.input.topics.base_frame};
  ros::McapWriter& file = mcap_.emplace(arguments_.mcap, ros::TopicsOf(options));
  ros_output_.emplace(options, std::bind_front(&ros::McapWriter::Write, &file))
      .frames()
      .StartSession(rig, map);
}

size_t RunWriter::Prepare(absl::StatusOr<v1::Frame>& frame) {
  if (!frame.ok()) return next_index_++;
  frame->clear_outputs();
  frame->mutable_outputs()->set_depth(!arguments_.maps.empty());
  frame->mutable_outputs()->set_rigidness(frame->outputs().depth());
  if (ros_output_)
    frame->mutable_outputs()->set_landmarks(ros_output_->WantsLandmarks(frame->timestamp_ns()));
  if (!arguments_.report.empty()) illustrator_.Ask(next_index_, *frame->mutable_outputs());
  return next_index_++;
}

absl::Status RunWriter::Add(client::TrackSession& session, absl::StatusOr<v1::Frame> frame) {
  if (Interrupted()) return absl::CancelledError();
  const size_t index = Prepare(frame);
  if (!frame.ok()) return Take({index}, frame.status(), session);
  const SentFrame sent{index, std::make_shared<const v1::Frame>(*std::move(frame))};
  absl::StatusOr<v1::Estimate> estimate = session.TrackShared(sent.frame);
  SayRefusedSamples(session, *progress_);
  return Take(sent, std::move(estimate), session);
}

absl::Status RunWriter::Send(client::TrackSession& session, absl::StatusOr<v1::Frame> frame) {
  SentFrame& sent = in_flight_.emplace_back(SentFrame{Prepare(frame)});
  if (frame.ok() && !arguments_.report.empty()) sent.frame = std::make_shared<v1::Frame>(*frame);
  sent.fault = frame.ok() ? session.Send(*std::move(frame)) : frame.status();
  return session.status();
}

absl::Status RunWriter::Receive(client::TrackSession& session) {
  const SentFrame sent = std::move(in_flight_.front());
  in_flight_.pop_front();
  if (!sent.fault.ok()) return Take(sent, sent.fault, session);
  RECKON_ASSIGN_OR_RETURN(v1::TrackResponse reply, session.Receive());
  if (reply.has_estimate()) return Take(sent, std::move(*reply.mutable_estimate()), session);
  if (reply.has_refusal())
    return Take(sent, absl::InvalidArgumentError(reply.refusal().message()), session);
  CountSkipped(1);
  return absl::OkStatus();
}

absl::Status RunWriter::Take(const SentFrame& sent, absl::StatusOr<v1::Estimate> estimate,
                             const client::TrackSession& session) {
  if (!estimate.ok()) RECKON_RETURN_IF_ERROR(session.status());
  if (final_poses_) final_poses_->Add(estimate.ok() ? &*estimate : nullptr);
  // The poses may go to the same terminal.
  if (&out_ == &std::cout) progress_->Erase();
  if (const absl::Status status =
          estimate.ok() ? Keep(sent, *std::move(estimate)) : estimate.status();
      !status.ok()) {
    progress_->Say(absl::StrFormat("frame %d skipped: %s", sent.index, status.message()));
    ++run_.left_out_frames;
  }
  // A frame without a pose repeats the last.
  if (arguments_.format == "kitti") out_ << files::KittiLine(last_pose_);
  if (!out_.flush()) return files::FileError(arguments_.out, "cannot be written");
  if (!frames_.flush()) return files::FileError(arguments_.frames, "cannot be written");
  if (!base_.flush()) return files::FileError(arguments_.base, "cannot be written");
  progress_->Update(sent.index + 1, absl::StrFormat("%s, %d tracks", EnumLabel(previous_.state()),
                                                    previous_.tracks().inliers()));
  if (is_endless_) BoundRun();
  return absl::OkStatus();
}

void RunWriter::BoundRun() {
  if (illustrator_.frame_count() < std::min(next_index_, kKeptFrames)) illustrator_.Double(run_);
  if (run_.frames.size() == 2 * kKeptFrames) run_.Forget(kKeptFrames);
}

absl::Status RunWriter::Keep(const SentFrame& sent, v1::Estimate estimate) {
  const size_t index = sent.index;
  const std::chrono::duration<double, std::milli> latency =
      std::chrono::steady_clock::now() - sent.time;
  NoteWarnings(estimate, index);
  if (frames_.is_open()) frames_ << report::FrameTableRow(estimate);
  if (base_.is_open() && estimate.has_base()) base_ << report::BaseTableRow(estimate);
  if (estimate.state() != v1::TRACKING_STATE_LOST) {
    RECKON_ASSIGN_OR_RETURN(last_pose_, ReadTransform(estimate.world_from_camera()));
    run_.poses.push_back({estimate.timestamp_ns(), last_pose_});
    if (arguments_.format == "tum") out_ << files::TumLine(run_.poses.back());
  }
  if (ros_output_) ros_output_->Publish(estimate);
  SaveMaps(estimate, index);
  if (!arguments_.report.empty()) illustrator_.Add(index, *sent.frame, previous_, estimate, run_);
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
    if (run_.CountWarning(warning, index) > 1) continue;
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

absl::Status RunWriter::WriteFinalMap(const v1::GetMapResponse& map) const {
  absl::Status status;
  if (final_poses_) status = final_poses_->Write(map, arguments_.final_poses, arguments_.format);
  if (!arguments_.cloud.empty())
    AddFailure(files::WriteBytes(arguments_.cloud, files::PlyOf(run_.map_landmarks)), status);
  return status;
}

absl::Status RunWriter::WriteResults() const {
  absl::Status status = maps_status_;
  if (!arguments_.stats.empty())
    AddFailure(files::WriteBytes(arguments_.stats, report::FiguresJson(report::FiguresOf(run_))),
               status);
  if (!arguments_.report.empty())
    AddFailure(files::WriteBytes(arguments_.report, report::Page(run_)), status);
  summary_ << report::Summary(run_) << report::Summary(report::VerdictOn(run_));
  if (run_.poses.empty() && run_.earlier.tracked == 0)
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
  if (mcap_) AddFailure(mcap_->Finish(), status);
  if (run_.remembers_places) {
    RenewGrace();
    const absl::StatusOr<v1::GetMapResponse> map = FetchFinalMap(session, run_);
    AddFailure(map.ok() ? WriteFinalMap(*map) : map.status(), status);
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
