#include "reckon/client/report/track_run.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "reckon/client/report/verdict.h"
#include "reckon/core/base/time.h"

namespace reckon::report {
namespace {

bool IsTracked(const TrackRun::Frame& frame) {
  return QualityOf(frame.estimate) != PoseQuality::kUnmeasured;
}

bool IsUncertain(const TrackRun::Frame& frame) {
  return QualityOf(frame.estimate) == PoseQuality::kUncertain;
}

bool ChangesUnit(const TrackRun::Frame& frame) { return frame.estimate.has_length_factor(); }

// The map lists only the newest loops, and no estimate counts one that the last frame closed.
size_t LoopsClosed(const TrackRun& run) {
  return std::max<size_t>(run.loops.size(),
                          run.frames.empty() ? 0 : run.frames.back().estimate.map().loops());
}

std::string LoopsLine(const TrackRun& run) {
  std::string line = absl::StrFormat("loops    %d closed", LoopsClosed(run));
  if (const auto& evaluation = run.corrected_evaluation)
    absl::StrAppendFormat(&line, "; the corrected path has an ATE of %.4g m", evaluation->ate_m);
  return line + "\n";
}

}  // namespace

int64_t TrackRun::CountWarning(const v1::Warning& warning, size_t frame) {
  return ++warnings.try_emplace(warning.code(), warning.message(), frame).first->second.count;
}

TrackRun::Counts TrackRun::Total() const {
  return {earlier.answered + std::ssize(frames),
          earlier.tracked + std::ranges::count_if(frames, IsTracked),
          earlier.uncertain + std::ranges::count_if(frames, IsUncertain),
          earlier.left_out + left_out_frames};
}

void TrackRun::Forget(size_t count) {
  const std::span old(frames.data(), count);
  earlier.answered += std::ssize(old);
  earlier.tracked += std::ranges::count_if(old, IsTracked);
  earlier.uncertain += std::ranges::count_if(old, IsUncertain);
  earlier.left_out += std::exchange(left_out_frames, 0);
  frames.erase(frames.begin(), frames.begin() + std::ssize(old));
  const int64_t first_ns = frames[0].estimate.timestamp_ns();
  std::erase_if(poses, [=](const StampedPose& pose) { return pose.timestamp_ns < first_ns; });
  std::erase_if(pictures, [=](const Picture& picture) { return picture.timestamp_ns < first_ns; });
  std::erase_if(landmarks, [=](const auto& entry) { return entry.second.seen_ns < first_ns; });
}

bool TrackRun::metric() const {
  return std::ranges::any_of(frames,
                             [](const Frame& frame) { return frame.estimate.metric_scale(); });
}

double TrackRun::SecondsAt(int64_t timestamp_ns) const {
  return SecondsBetween(frames[0].estimate.timestamp_ns(), timestamp_ns);
}

files::Trajectory TrackRun::PosesToScore() const {
  const auto first = std::ranges::find_if(frames, ChangesUnit);
  if (first == frames.end()) return poses;
  return {std::ranges::find(poses, first->estimate.timestamp_ns(), &StampedPose::timestamp_ns),
          poses.end()};
}

Figures FiguresOf(const TrackRun& run) {
  std::vector<double> latencies;
  std::vector<double> pose_times;
  for (const TrackRun::Frame& frame : run.frames) {
    latencies.push_back(frame.latency_ms);
    pose_times.push_back(frame.estimate.timings().pose_cpu_ms());
  }
  const TrackRun::Counts total = run.Total();
  const auto answered = static_cast<double>(total.answered);
  Figures figures = {{"frames", total.answered + total.left_out},
                     {"tracked", total.tracked},
                     {"uncertain", total.uncertain},
                     {"left_out", total.left_out},
                     {"breaks", run.frames.empty() ? 0 : run.frames.back().estimate.epoch()},
                     {"cpu_ms_per_frame", run.pipeline_cpu_ms / std::max(answered, 1.0)},
                     {"pose_cpu_ms_p50", Percentile(pose_times, 0.5)},
                     {"latency_ms_p50", Percentile(latencies, 0.5)},
                     {"latency_ms_p99", Percentile(latencies, 0.99)}};
  if (run.skipped_frames) figures.emplace_back("skipped", *run.skipped_frames);
  const auto last_offset = std::find_if(
      run.frames.rbegin(), run.frames.rend(),
      [](const auto& frame) { return frame.estimate.inertial().has_time_offset_ns(); });
  if (last_offset != run.frames.rend()) {
    figures.emplace_back(
        "imu_time_offset_ms",
        1e-6 * static_cast<double>(last_offset->estimate.inertial().time_offset_ns()));
  }
  const auto first_metric = std::ranges::find_if(run.frames, ChangesUnit);
  if (first_metric != run.frames.end()) {
    figures.emplace_back("metric_after_s", run.SecondsAt(first_metric->estimate.timestamp_ns()));
    figures.emplace_back("length_factor", first_metric->estimate.length_factor());
  }
  if (run.evaluation) std::ranges::copy(FiguresOf(*run.evaluation), std::back_inserter(figures));
  if (!run.frames.empty() && run.frames[0].estimate.has_localisation()) {
    const auto is_localised = [](const TrackRun::Frame& frame) {
      return frame.estimate.localisation().localised();
    };
    figures.emplace_back("localised", std::ranges::count_if(run.frames, is_localised));
    if (const auto first = std::ranges::find_if(run.frames, is_localised);
        first != run.frames.end())
      figures.emplace_back("localised_after_s", run.SecondsAt(first->estimate.timestamp_ns()));
  }
  if (run.remembers_places) figures.emplace_back("loops", LoopsClosed(run));
  if (run.corrected_evaluation)
    figures.emplace_back("final_ate_m", run.corrected_evaluation->ate_m);
  return figures;
}

std::string Summary(const TrackRun& run) {
  const Figures list = FiguresOf(run);
  std::map<std::string, double> figures(list.begin(), list.end());
  std::string extras;
  if (run.skipped_frames > 0)
    absl::StrAppendFormat(&extras, "skipped  %d more frames, to keep up\n", *run.skipped_frames);
  if (run.earlier.answered > 0) {
    absl::StrAppendFormat(&extras,
                          "kept     the last %d frames, which the latency and all below are of\n",
                          run.frames.size());
  }
  if (figures.contains("imu_time_offset_ms")) {
    absl::StrAppendFormat(&extras, "IMU      its clock is %.1f ms ahead of the camera's\n",
                          figures["imu_time_offset_ms"]);
  }
  if (figures.contains("length_factor")) {
    absl::StrAppendFormat(&extras, "metric   after %.2f s; multiply earlier lengths by %.4g\n",
                          figures["metric_after_s"], figures["length_factor"]);
  }
  if (figures.contains("localised_after_s")) {
    absl::StrAppendFormat(&extras, "map      %.0f frames are localised, the first after %.2f s\n",
                          figures["localised"], figures["localised_after_s"]);
  } else if (figures.contains("localised")) {
    extras += "map      no frame is localised\n";
  }
  return absl::StrFormat(
      "tracked  %.0f of %.0f frames, %.0f breaks\nCPU      %.2f ms a frame\nlatency  %.2f ms "
      "median, %.2f ms p99\n%s%s%s",
      figures["tracked"], figures["frames"], figures["breaks"], figures["cpu_ms_per_frame"],
      figures["latency_ms_p50"], figures["latency_ms_p99"], extras,
      run.evaluation ? Summary(*run.evaluation) : "", run.remembers_places ? LoopsLine(run) : "");
}

}  // namespace reckon::report
