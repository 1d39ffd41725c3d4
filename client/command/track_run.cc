#include "reckon/client/command/track_run.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"

namespace reckon::command {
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

double Percentile(std::vector<double> values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

std::string ShortName(const std::string& enum_name, const std::string& prefix) {
  return enum_name.empty() ? "unknown" : absl::AsciiStrToLower(enum_name.substr(prefix.size()));
}

Figures FiguresOf(const files::Evaluation& evaluation) {
  Figures figures = {
      {"path_m", evaluation.path_m}, {"ate_m", evaluation.ate_m}, {"scale", evaluation.scale}};
  if (const auto& drift = evaluation.drift) {
    figures.emplace_back("drift_pct", drift->translation_pct);
    figures.emplace_back("rot_deg_per_100m", drift->rotation_deg_per_100m);
  }
  if (const auto& drift = evaluation.kitti_drift) {
    figures.emplace_back("kitti_drift_pct", drift->translation_pct);
    figures.emplace_back("kitti_rot_deg_per_100m", drift->rotation_deg_per_100m);
  }
  if (const auto& error = evaluation.per_second) {
    figures.emplace_back("trans_m_per_s", error->translation_m);
    figures.emplace_back("rot_deg_per_s", error->rotation_deg);
  }
  return figures;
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

std::string ToJson(const Figures& figures) {
  std::string json = "{";
  for (const auto& [name, value] : figures) {
    absl::StrAppendFormat(&json, "%s\n  \"%s\": %.9g", json.size() > 1 ? "," : "", name, value);
  }
  return json + "\n}\n";
}

std::string Summary(const files::Evaluation& evaluation) {
  std::string text =
      absl::StrFormat("ATE      %.4f m over %.1f m", evaluation.ate_m, evaluation.path_m);
  text += evaluation.scale == 1
              ? "\n"
              : absl::StrFormat(", after fitting a scale of %.4g\n", evaluation.scale);
  for (const auto& [drift, stretches] : {std::pair{evaluation.drift, "20 m and up"},
                                         {evaluation.kitti_drift, "100 to 800 m, as KITTI does"}}) {
    if (!drift) continue;
    absl::StrAppendFormat(&text, "drift    %.2f%%, %.2f deg/100 m (stretches of %s)\n",
                          drift->translation_pct, drift->rotation_deg_per_100m, stretches);
  }
  if (const auto& error = evaluation.per_second) {
    absl::StrAppendFormat(&text, "relative %.4f m and %.3f deg over one second\n",
                          error->translation_m, error->rotation_deg);
  }
  return text;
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

}  // namespace reckon::command
