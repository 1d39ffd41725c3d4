#include <chrono>
#include <iostream>
#include <thread>

#include "absl/strings/str_format.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/recordings/pair_file.h"
#include "reckon/client/report/figures.h"
#include "reckon/client/report/json.h"
#include "reckon/client/uplink/shrinker.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

using BenchClock = std::chrono::steady_clock;
using BenchSeconds = std::chrono::duration<double>;

constexpr size_t kLoadedFrames = 100;
constexpr int kStaggeredFrames = 10;

// One of the callers that make the load.
class Caller {
 public:
  // The first call is due after `phase` intervals.
  Caller(double rate_hz, double phase) : rate_hz_(rate_hz), phase_(phase) {}

  // With a rate, a call that the last one delayed counts from when it was due, so that a backlog
  // shows.
  absl::Status Time(const std::function<absl::Status()>& call) {
    BenchClock::time_point due = BenchClock::now();
    if (rate_hz_ > 0) {
      const BenchClock::time_point ready = due;
      due = start_ + std::chrono::duration_cast<BenchClock::duration>(BenchSeconds(
                         (phase_ + static_cast<double>(latencies_ms_.size())) / rate_hz_));
      std::this_thread::sleep_until(due);
      // Oversleeping is the caller's own delay.
      if (ready < due) due = BenchClock::now();
    }
    RECKON_RETURN_IF_ERROR(call());
    latencies_ms_.push_back(1e3 * BenchSeconds(BenchClock::now() - due).count());
    return absl::OkStatus();
  }

  void NotePoseCpu(double cpu_ms) { pose_cpu_ms_.push_back(cpu_ms); }

  const std::vector<double>& latencies_ms() const { return latencies_ms_; }
  const std::vector<double>& pose_cpu_ms() const { return pose_cpu_ms_; }

 private:
  double rate_hz_;
  double phase_;
  BenchClock::time_point start_ = BenchClock::now();
  std::vector<double> latencies_ms_;
  std::vector<double> pose_cpu_ms_;
};

struct Load {
  std::function<absl::Status(const client::Client&, Caller&)> run;
  std::string unit;
  int units_per_call = 1;
};

absl::StatusOr<Load> BatchLoad(const BenchArguments& arguments) {
  if (arguments.frames != BenchArguments().frames ||
      arguments.track != TrackArguments{.server = arguments.track.server})
    PrintNotices({"the flags for a recording are not used with --batches"});
  v1::SolveRelativePosesRequest request;
  for (const std::string& file : arguments.inputs) {
    RECKON_ASSIGN_OR_RETURN(*request.add_problems(), files::ReadPairFile(file));
  }
  const auto run = [request, batches = arguments.batches](const client::Client& client,
                                                          Caller& caller) {
    for (int i = 0; i < batches && !Interrupted(); ++i) {
      RECKON_RETURN_IF_ERROR(
          caller.Time([&] { return client.SolveRelativePoses(request).status(); }));
    }
    return absl::OkStatus();
  };
  return Load{run, "problems", request.problems_size()};
}

// So that the load's encoder takes no CPU from a server on the same machine.
absl::Status ShrinkBeforehand(const client::UplinkOptions& uplink, v1::OpenSession& open,
                              std::vector<v1::Frame>& frames) {
  if (uplink == client::UplinkOptions()) return absl::OkStatus();
  RECKON_ASSIGN_OR_RETURN(client::Shrinker shrinker, client::Shrinker::For(uplink, open));
  for (v1::Frame& frame : frames) RECKON_RETURN_IF_ERROR(shrinker.Shrink(frame));
  return absl::OkStatus();
}

absl::StatusOr<Load> StreamLoad(const BenchArguments& arguments) {
  if (arguments.inputs.size() != 1)
    return absl::InvalidArgumentError("give one recording, or pair files and --batches");
  TrackArguments track = arguments.track;
  track.recording = arguments.inputs[0];
  track.no_imu = true;
  track.no_wheels = true;
  RECKON_ASSIGN_OR_RETURN(const files::Recording recording,
                          files::OpenRecording(track.recording, track.input));
  files::Notices notices = recording.notices;
  if (!recording.imu.empty()) notices.emplace_back("bench sends no IMU samples");
  absl::StatusOr<v1::OpenSession> chosen = SessionFor(recording, track, notices);
  PrintNotices(notices);
  RECKON_ASSIGN_OR_RETURN(v1::OpenSession open, std::move(chosen));
  open.set_label("reckon bench");
  const auto frames = std::make_shared<std::vector<v1::Frame>>(
      std::min(recording.timestamps_ns.size(), kLoadedFrames));
  for (size_t index = 0; v1::Frame & frame : *frames) {
    RECKON_ASSIGN_OR_RETURN(frame, recording.read_frame(RequestFor(index, open, track)));
    frame.set_timestamp_ns(recording.timestamps_ns[index++]);
  }
  RECKON_RETURN_IF_ERROR(ShrinkBeforehand(track.uplink, open, *frames));
  const auto run = [open, frames, count = arguments.frames, paced = arguments.rate_hz > 0](
                       const client::Client& client, Caller& caller) -> absl::Status {
    RECKON_ASSIGN_OR_RETURN(const auto session, client.Open(open));
    for (int i = 0; i < count && !Interrupted(); ++i) {
      if (i > 0 && i % frames->size() == 0) RECKON_RETURN_IF_ERROR(session->Reset());
      std::shared_ptr<const v1::Frame> frame(frames, &(*frames)[i % frames->size()]);
      // A camera's frame is in memory that was just written, and sends sooner than one at rest.
      // At full speed the copy would only take CPU from a server on the same machine.
      if (paced) frame = std::make_shared<v1::Frame>(*frame);
      RECKON_RETURN_IF_ERROR(caller.Time([&] {
        const absl::StatusOr<v1::Estimate> estimate = session->TrackShared(frame);
        if (estimate.ok()) caller.NotePoseCpu(estimate->timings().pose_cpu_ms());
        return estimate.status();
      }));
    }
    return session->Close().status();
  };
  return Load{run, "frames"};
}

}  // namespace

absl::Status Bench(const BenchArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const Load load,
                          arguments.batches > 0 ? BatchLoad(arguments) : StreamLoad(arguments));
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.track.server));
  CatchInterrupts();
  const BenchClock::time_point start = BenchClock::now();
  std::vector<Caller> callers;
  callers.reserve(arguments.streams);
  std::vector<absl::Status> results(arguments.streams);
  std::vector<std::jthread> threads;
  for (int i = 0; i < arguments.streams; ++i) {
    // Streams of one recording would otherwise all reach their keyframes at once.
    const double phase = i % kStaggeredFrames + static_cast<double>(i) / arguments.streams;
    Caller& caller = callers.emplace_back(arguments.rate_hz, phase);
    threads.emplace_back([&, i] { results[i] = load.run(connection->client(), caller); });
  }
  threads.clear();
  const double seconds = BenchSeconds(BenchClock::now() - start).count();
  for (const absl::Status& result : results) RECKON_RETURN_IF_ERROR(result);

  std::vector<double> latencies;
  std::vector<double> pose_times;
  for (const Caller& caller : callers) {
    std::ranges::copy(caller.latencies_ms(), std::back_inserter(latencies));
    std::ranges::copy(caller.pose_cpu_ms(), std::back_inserter(pose_times));
  }
  const double units = static_cast<double>(latencies.size()) * load.units_per_call;
  report::Figures figures = {{"streams", arguments.streams},
                             {load.unit, units},
                             {load.unit + "_per_s", units / seconds},
                             {"latency_ms_p50", report::Percentile(latencies, 0.5)},
                             {"latency_ms_p90", report::Percentile(latencies, 0.9)},
                             {"latency_ms_p99", report::Percentile(latencies, 0.99)},
                             {"latency_ms_max", report::Percentile(latencies, 1)}};
  if (!pose_times.empty())
    figures.emplace_back("pose_cpu_ms_p50", report::Percentile(pose_times, 0.5));
  if (arguments.json) {
    std::cout << report::FiguresJson(figures);
  } else {
    for (const auto& [name, value] : figures)
      std::cout << absl::StrFormat("%-16s %.5g\n", name, value);
  }
  return Interrupted() ? absl::CancelledError("interrupted") : absl::OkStatus();
}

}  // namespace reckon::command
