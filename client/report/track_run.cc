#include "reckon/client/report/track_run.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace reckon::report {
namespace {

bool IsTracked(const TrackRun::Frame& frame) {
  return frame.estimate.state() == v1::TRACKING_STATE_TRACKING ||
         frame.estimate.state() == v1::TRACKING_STATE_ROTATION_ONLY;
}

}  // namespace

bool TrackRun::metric() const {
  return std::ranges::any_of(frames,
                             [](const Frame& frame) { return frame.estimate.metric_scale(); });
}

Figures FiguresOf(const TrackRun& run) {
  std::vector<double> latencies;
  std::vector<double> pose_times;
  for (const TrackRun::Frame& frame : run.frames) {
    latencies.push_back(frame.latency_ms);
    pose_times.push_back(frame.estimate.timings().pose_cpu_ms());
  }
  const auto answered = static_cast<double>(run.frames.size());
  Figures figures = {{"frames", answered + run.left_out_frames},
                     {"tracked", std::ranges::count_if(run.frames, IsTracked)},
                     {"left_out", run.left_out_frames},
                     {"breaks", run.frames.empty() ? 0 : run.frames.back().estimate.epoch()},
                     {"cpu_ms_per_frame", run.pipeline_cpu_ms / std::max(answered, 1.0)},
                     {"pose_cpu_ms_p50", Percentile(pose_times, 0.5)},
                     {"latency_ms_p50", Percentile(latencies, 0.5)},
                     {"latency_ms_p99", Percentile(latencies, 0.99)}};
  if (run.evaluation) std::ranges::copy(FiguresOf(*run.evaluation), std::back_inserter(figures));
  return figures;
}

std::string Summary(const TrackRun& run) {
  const Figures list = FiguresOf(run);
  std::map<std::string, double> figures(list.begin(), list.end());
  return absl::StrFormat(
      "tracked  %.0f of %.0f frames, %.0f breaks\nCPU      %.2f ms a frame\nlatency  %.2f ms "
      "median, %.2f ms p99\n%s",
      figures["tracked"], figures["frames"], figures["breaks"], figures["cpu_ms_per_frame"],
      figures["latency_ms_p50"], figures["latency_ms_p99"],
      run.evaluation ? Summary(*run.evaluation) : "");
}

}  // namespace reckon::report
