#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/command/add_failure.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/output_check.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/run_writer.h"
#include "reckon/client/recordings/request_log.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

using LogEntry = state::v1::RequestLogEntry;

// What an estimate claims, without what varies from run to run.
std::string ClaimOf(v1::Estimate estimate) {
  estimate.clear_timings();
  estimate.clear_warnings();
  return estimate.SerializeAsString();
}

// Why estimates may differ from the recorded ones, the likeliest cause first.
std::string CausesOfDifference(const files::RequestLog& log, const ServerArguments& server) {
  std::string limits;
  if (log.LimitFlags().empty()) {
    limits =
        "the log does not say which limits its server had: if not the defaults, name a server that "
        "has them with --server. Besides, ";
  } else if (log.ImuLimitsDiffer()) {
    limits = "the servers that recorded it differed in --max-imu-seconds. Besides, ";
  } else if (!server.address.empty()) {
    limits = "--server needs the limits of the one that recorded them, " +
             absl::StrJoin(log.LimitFlags(), " ") + ". Besides, ";
  }
  return limits + "they repeat only on the build and the CPU type that recorded them";
}

// Sends what the recorded session took, and compares the estimates.
class Replayer {
 public:
  Replayer(client::TrackSession& session, RunWriter& writer) : session_(session), writer_(writer) {}

  absl::Status Play(LogEntry& entry) {
    v1::TrackRequest& request = *entry.mutable_request();
    const v1::TrackResponse& reply = entry.reply();
    if (reply.has_estimate()) return Compare(std::move(*request.mutable_frame()), reply.estimate());
    if (request.has_frame()) {
      // Later H.264 units build on those of a frame that was skipped.
      if (reply.has_skipped() && !request.frame().images().empty()) {
        request.mutable_frame()->set_skip(true);
        session_.Track(request.frame()).IgnoreError();
      }
      return writer_.Add(session_,
                         absl::AbortedError(reply.has_skipped() ? "a newer frame overtook it, live"
                                                                : reply.refusal().message()));
    }
    if (reply.has_refusal()) {
      std::cerr << absl::StrFormat("request %d was refused: %s\n", reply.sequence(),
                                   reply.refusal().message());
      return absl::OkStatus();
    }
    if (request.has_imu()) return session_.Send(std::move(*request.mutable_imu()));
    if (request.has_wheels()) return session_.SendWheels(request.wheels());
    return request.has_reset() ? session_.Reset() : absl::OkStatus();
  }

  absl::Status Verdict(const std::string& causes) const {
    writer_.summary() << absl::StrFormat("replayed %d of %d estimates bit for bit\n", same_,
                                         compared_);
    if (same_ == compared_) return absl::OkStatus();
    return absl::DataLossError(absl::StrFormat("the estimates differ from the one at %d ns on; %s",
                                               first_difference_ns_, causes));
  }

 private:
  absl::Status Compare(v1::Frame frame, const v1::Estimate& recorded) {
    const std::vector<report::TrackRun::Frame>& frames = writer_.run().frames;
    const size_t before = frames.size();
    RECKON_RETURN_IF_ERROR(writer_.Add(session_, std::move(frame)));
    if (same_ == compared_++) first_difference_ns_ = recorded.timestamp_ns();
    if (frames.size() > before && ClaimOf(frames.back().estimate) == ClaimOf(recorded)) ++same_;
    return absl::OkStatus();
  }

  client::TrackSession& session_;
  RunWriter& writer_;
  int compared_ = 0;
  int same_ = 0;
  int64_t first_difference_ns_ = 0;
};

}  // namespace

absl::Status Replay(const ReplayArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const files::RequestLog log, files::RequestLog::Open(arguments.files));
  size_t frame_count = 0;
  RECKON_ASSIGN_OR_RETURN(const files::RequestLog::Ending ending,
                          log.Read([&](const LogEntry& entry) {
                            frame_count += entry.request().has_frame() ? 1 : 0;
                            return absl::OkStatus();
                          }));
  if (!ending.notice.empty()) PrintNotices({ending.notice});

  // The log says which frames were skipped, and predicted poses change nothing.
  v1::OpenSession open = log.open();
  open.set_live(false);
  open.set_mapping(false);
  open.set_predict_at_imu_rate(false);
  TrackArguments outputs = arguments.track;
  if (!open.places() && !(outputs.final_poses.empty() && outputs.cloud.empty()))
    return absl::InvalidArgumentError("--final and --cloud need a session that remembered places");
  outputs.recording = arguments.files[0];
  if (outputs.out.empty()) outputs.out = "/dev/null";
  RECKON_RETURN_IF_ERROR(CheckOutputs(outputs, open.pipeline() == v1::PIPELINE_FLOW,
                                      {arguments.files.begin(), arguments.files.end()}));
  RECKON_ASSIGN_OR_RETURN(const auto connection,
                          Connection::Open(outputs.server, log.LimitFlags()));
  if (open.has_map() && outputs.map.empty() && outputs.server.address.empty()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the session localised in the map %s@%d: export that and give it with "
                        "--map, or name its server with --server",
                        open.map().name(), open.map().version()));
  }
  RunMaps maps(connection->client(), outputs);
  RECKON_RETURN_IF_ERROR(maps.Provide(open));
  RECKON_ASSIGN_OR_RETURN(const auto session, connection->client().Open(open));
  CatchInterrupts();
  RunWriter writer(outputs, open, frame_count);
  Replayer replayer(*session, writer);
  absl::Status status = log.Read([&](LogEntry& entry) { return replayer.Play(entry); }).status();
  status.Update(ending.gap);
  status = writer.Finish(status, *session, maps, {});
  AddFailure(replayer.Verdict(CausesOfDifference(log, outputs.server)), status);
  return status;
}

}  // namespace reckon::command
