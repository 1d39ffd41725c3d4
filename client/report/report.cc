#include "reckon/client/report/report.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/client/report/chart.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/enum_label.h"

namespace reckon::report {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<style>
body { font: 15px/1.4 system-ui, sans-serif; color: #222; max-width: 1180px; margin: 1.5em auto; padding: 0 1em }
h1 { font-size: 1.4em; overflow-wrap: anywhere }
h2 { font-size: 1.15em }
pre { background: #f4f5f7; padding: .8em; overflow-x: auto }
section { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); gap: 1em }
figure { margin: 0 }
figure.map { grid-row: span 2 }
figcaption span { margin-left: .8em }
svg { width: 100%; font-size: 12px }
svg text { fill: #555 }
polyline { fill: none; stroke-width: 1.6; stroke-linejoin: round }
img { width: 100% }
.states { display: flex; height: 1.4em; margin-bottom: .4em }
.tracking { background: #5cb874 }
.rotation_only { background: #6fa8dc }
.coasting { background: #f0b64d }
.lost { background: #e06666 }
p span { padding: .1em .6em; margin-right: .5em }
.grid { stroke: #e3e5e8 }
td, th { padding: .2em 1.2em .2em 0; text-align: left; vertical-align: top }
</style>
)";

// Seen along the first camera's downward axis. Both paths start from the same pose, so drift shows.
Chart PathChart(const TrackRun& run) {
  const std::string unit = run.metric() || run.evaluation ? " (m)" : " (unknown unit)";
  Chart chart{"Path from above",
              "right of the first frame" + unit,
              "ahead of the first frame" + unit,
              {},
              true};
  const auto add = [&chart](const char* name, const std::vector<Rigid>& poses) {
    Series& series = chart.series.emplace_back(Series{name});
    for (const Rigid& pose : poses) {
      const Vector3 position = poses[0].Inverse() * pose.translation;
      series.points.push_back({position.x(), position.z()});
    }
  };
  if (run.evaluation) {
    add("estimate", run.evaluation->fitted);
    add("truth", run.evaluation->truth);
  } else {
    std::vector<Rigid> poses;
    poses.reserve(run.poses.size());
    for (const StampedPose& pose : run.poses) poses.push_back(pose.world_from_camera);
    add("estimate", poses);
  }
  return chart;
}

Chart ErrorChart(const files::Evaluation& evaluation, int64_t start_ns) {
  Series error;
  for (size_t i = 0; i < evaluation.truth.size(); ++i) {
    error.points.push_back(
        {SecondsBetween(start_ns, evaluation.timestamps_ns[i]),
         (evaluation.fitted[i].translation - evaluation.truth[i].translation).norm()});
  }
  return {"Position error after the best fit", "time (s)", "m", {error}};
}

Series SpeedOf(const char* name, const files::Trajectory& poses, int64_t start_ns) {
  Series speed{name};
  for (size_t i = 1; i < poses.size(); ++i) {
    const double seconds = SecondsBetween(poses[i - 1].timestamp_ns, poses[i].timestamp_ns);
    const double step =
        (poses[i].world_from_camera.translation - poses[i - 1].world_from_camera.translation)
            .norm();
    if (seconds > 0)
      speed.points.push_back({SecondsBetween(start_ns, poses[i].timestamp_ns), step / seconds});
  }
  return speed;
}

Chart SpeedChart(const TrackRun& run, int64_t start_ns) {
  if (!run.evaluation)
    return {"Speed",
            "time (s)",
            run.metric() ? "m/s" : "unknown unit/s",
            {SpeedOf("estimate", run.poses, start_ns)}};
  const auto stamped = [&run](const std::vector<Rigid>& poses) {
    files::Trajectory trajectory;
    for (size_t i = 0; i < poses.size(); ++i)
      trajectory.push_back({run.evaluation->timestamps_ns[i], poses[i]});
    return trajectory;
  };
  return {"Speed",
          "time (s)",
          "m/s",
          {SpeedOf("estimate", stamped(run.evaluation->fitted), start_ns),
           SpeedOf("truth", stamped(run.evaluation->truth), start_ns)}};
}

Series OverTime(const char* name, const TrackRun& run, double (*value)(const TrackRun::Frame&)) {
  Series series{name};
  for (const TrackRun::Frame& frame : run.frames) {
    series.points.push_back(
        {SecondsBetween(run.frames[0].estimate.timestamp_ns(), frame.estimate.timestamp_ns()),
         value(frame)});
  }
  return series;
}

std::string Charts(const TrackRun& run) {
  using Frame = TrackRun::Frame;
  const int64_t start_ns = run.frames[0].estimate.timestamp_ns();
  return absl::StrCat(
      "<section>\n", Figure(PathChart(run)),
      run.evaluation ? Figure(ErrorChart(*run.evaluation, start_ns)) : "",
      Figure(SpeedChart(run, start_ns)),
      Figure({"Tracks",
              "time (s)",
              "count",
              {OverTime(
                   "agree with the pose", run,
                   [](const Frame& frame) -> double { return frame.estimate.tracks().inliers(); }),
               OverTime(
                   "alive", run,
                   [](const Frame& frame) -> double { return frame.estimate.tracks().total(); })}}),
      Figure(
          {"Latency",
           "time (s)",
           "ms",
           {OverTime("at the client", run, [](const Frame& frame) { return frame.latency_ms; }),
            OverTime("pipeline's CPU to the pose", run,
                     [](const Frame& frame) { return frame.estimate.timings().pose_cpu_ms(); })}}),
      "</section>\n");
}

// A bar from the first frame to the last, and its key.
std::string States(const TrackRun& run) {
  std::string html = "<h2>States</h2>\n<div class=\"states\">";
  std::map<std::string, size_t> totals;
  for (size_t first = 0, end = 0; first < run.frames.size(); first = end) {
    const v1::TrackingState state = run.frames[first].estimate.state();
    while (end < run.frames.size() && run.frames[end].estimate.state() == state) ++end;
    const std::string name = EnumLabel(state);
    absl::StrAppendFormat(&html, R"(<div class="%s" style="flex: %d" title="%d to %d: %s"></div>)",
                          name, end - first, first, end - 1, name);
    totals[name] += end - first;
  }
  html += "</div>\n<p>";
  for (const auto& [name, total] : totals)
    absl::StrAppendFormat(&html, R"(<span class="%s">%s: %d</span>)", name, name, total);
  return html + "</p>\n";
}

std::string Warnings(const TrackRun& run) {
  if (run.warnings.empty()) return "<h2>Warnings</h2>\n<p>None.</p>\n";
  std::string html =
      "<h2>Warnings</h2>\n<table><tr><th>Warning<th>Frames<th>First<th>First message\n";
  for (const auto& [code, warning] : run.warnings) {
    absl::StrAppendFormat(&html, "<tr><td>%s<td>%d<td>%d<td>%s\n", EnumLabel(code), warning.count,
                          warning.first_frame, Escape(warning.first_message));
  }
  return html + "</table>\n";
}

std::string Pictures(const TrackRun& run) {
  std::string html = "<h2>Sample frames</h2>\n<section>\n";
  for (const auto& [caption, bytes] : run.pictures) {
    absl::StrAppendFormat(&html,
                          "<figure><figcaption>%s</figcaption><img alt=\"%s\" "
                          "src=\"data:image/%s;base64,%s\"></figure>\n",
                          caption, caption, bytes.starts_with("\xff") ? "jpeg" : "png",
                          absl::Base64Escape(bytes));
  }
  return html + "</section>\n";
}

}  // namespace

std::string Page(const TrackRun& run) {
  const std::string title = Escape(run.recording) + " (" + run.pipeline + ")";
  return absl::StrCat(kHead, "<title>Reckon: ", title, "</title>\n<h1>", title, "</h1>\n<pre>",
                      Escape(Summary(run)), "</pre>\n", States(run), Warnings(run),
                      run.frames.empty() ? "" : Charts(run), Pictures(run), "</html>\n");
}

}  // namespace reckon::report
