#include "reckon/client/report/report.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "page_assets.h"
#include "reckon/client/report/uncertainty_charts.h"
#include "reckon/client/report/viewer_data.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/enum_label.h"

namespace reckon::report {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
)";

Chart PathChart(const Scene& scene) {
  const std::string unit = scene.in_metres ? " (m)" : " (unknown unit)";
  Chart chart{.title = "Path from above",
              .x_label = "right of the first frame" + unit,
              .y_label = "ahead of the first frame" + unit,
              .is_map = true,
              .links = {"loops"}};
  for (const Scene::Path& path : scene.paths) {
    Series& series = chart.series.emplace_back(Series{path.name, {}, path.colour});
    for (const auto& [timestamp_ns, pose] : path.poses)
      series.points.push_back({pose.translation.x(), pose.translation.z()});
  }
  for (const auto& ends : scene.loops) {
    for (const Vector3& end : ends) chart.links.points.push_back({end.x(), end.z()});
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
  const files::Evaluation& evaluation = *run.evaluation;
  return {"Speed",
          "time (s)",
          "m/s",
          {SpeedOf("estimate", Stamped(evaluation, evaluation.fitted), start_ns),
           SpeedOf("truth", Stamped(evaluation, evaluation.truth), start_ns)}};
}

Series OverTime(const char* name, const TrackRun& run, double (*value)(const TrackRun::Frame&)) {
  Series series{name};
  for (const TrackRun::Frame& frame : run.frames)
    series.points.push_back({run.SecondsAt(frame.estimate.timestamp_ns()), value(frame)});
  return series;
}

std::vector<Chart> ChartsOf(const TrackRun& run) {
  using Frame = TrackRun::Frame;
  if (run.frames.empty()) return {};
  const int64_t start_ns = run.frames[0].estimate.timestamp_ns();
  const auto [rotation, translation] = UncertaintyCharts(run);
  std::vector<Chart> charts = {rotation, translation};
  if (run.evaluation) charts.push_back(ErrorChart(*run.evaluation, start_ns));
  charts.push_back(SpeedChart(run, start_ns));
  charts.push_back(
      {"Tracks",
       "time (s)",
       "count",
       {OverTime("agree with the pose", run,
                 [](const Frame& frame) -> double { return frame.estimate.tracks().inliers(); }),
        OverTime("alive", run,
                 [](const Frame& frame) -> double { return frame.estimate.tracks().total(); })}});
  charts.push_back(
      {"Latency",
       "time (s)",
       "ms",
       {OverTime("at the client", run, [](const Frame& frame) { return frame.latency_ms; }),
        OverTime("pipeline's CPU to the pose", run,
                 [](const Frame& frame) { return frame.estimate.timings().pose_cpu_ms(); })}});
  return charts;
}

std::string ChartSection(const Scene& scene, const std::vector<Chart>& charts) {
  std::string html = "<section>\n" + Figure(PathChart(scene));
  for (const Chart& chart : charts) html += Figure(chart);
  return html + "</section>\n";
}

// The slider, a bar of the states from the first frame to the last, and its key.
std::string Timeline(const TrackRun& run) {
  std::string html = absl::StrFormat(
      R"(<div id="timeline"><input type="range" id="slider" class="needs-script" aria-label="Time" max="%d"><div class="states">)",
      run.frames.size() - 1);
  std::map<std::string, size_t> totals;
  for (size_t first = 0, end = 0; first < run.frames.size(); first = end) {
    const v1::TrackingState state = run.frames[first].estimate.state();
    while (end < run.frames.size() && run.frames[end].estimate.state() == state) ++end;
    const std::string name = EnumLabel(state);
    absl::StrAppendFormat(&html, R"(<div class="%s" style="flex: %d" title="%d to %d: %s"></div>)",
                          name, end - first, first, end - 1, name);
    totals[name] += end - first;
  }
  html += R"(</div><p><button id="play" class="needs-script">Play</button><output></output>)";
  for (const auto& [name, total] : totals)
    absl::StrAppendFormat(&html, R"(<span class="%s">%s: %d</span>)", name, name, total);
  return html + "</p></div>\n";
}

std::string VerdictBox(const Verdict& verdict) {
  const char* grade = GradeName(verdict.grade);
  std::string html =
      absl::StrFormat(R"(<div id="verdict" data-grade="%s"><p><b>Verdict: %s</b>; %s.<ul>)", grade,
                      grade, Escape(verdict.headline));
  for (const auto& [what, advice] : verdict.findings)
    absl::StrAppendFormat(&html, "<li>%s. %s\n", Escape(what), Escape(advice));
  return html + "</ul></div>\n";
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

std::string PictureFigure(const TrackRun::Picture& picture) {
  return absl::StrFormat(
      R"(<figure><figcaption>%s</figcaption><img alt="%s" src="data:image/%s;base64,%s"></figure>)",
      picture.caption, picture.caption, picture.bytes.starts_with("\xff") ? "jpeg" : "png",
      absl::Base64Escape(picture.bytes));
}

std::string Samples(const TrackRun& run) {
  std::map<int64_t, std::string> figures;
  for (const TrackRun::Picture& picture : run.pictures)
    figures[picture.timestamp_ns] += PictureFigure(picture);
  std::string html = "<div>\n";
  for (const auto& [timestamp_ns, of_frame] : figures) {
    absl::StrAppendFormat(&html, "<div class=\"sample\" data-time=\"%.4f\">%s</div>\n",
                          run.SecondsAt(timestamp_ns), of_frame);
  }
  return html + "<div id=\"thumbnails\"></div></div>\n";
}

// All that has a time. The run must have a frame.
std::string Course(const TrackRun& run, const Scene& scene, const std::vector<Chart>& charts) {
  return absl::StrCat("<h2>The run</h2>\n", Timeline(run), "<section>\n",
                      scene.paths.empty() ? "" : kSpaceFigure, Samples(run), "</section>\n",
                      ChartSection(scene, charts), R"(<script type="application/json" id="scene">)",
                      ViewerData(run, scene), "</script>\n<script>\n", kSpaceScript,
                      kTimelineScript, "</script>\n");
}

std::string Setup(const TrackRun& run, const Scene& scene) {
  const std::string vertical = scene.paths.empty() ? ""
                                                   : "<p>The drawings take the vertical from " +
                                                         scene.vertical_source + ".\n";
  return absl::StrCat("<h2>Setup</h2>\n<pre id=\"setup\">", Escape(run.setup), "</pre>\n",
                      vertical);
}

}  // namespace

std::string Page(const TrackRun& run) {
  return Page(run, SceneOf(run), VerdictOn(run), Summary(run), ChartsOf(run));
}

std::string Page(const TrackRun& run, const Scene& scene, const Verdict& verdict,
                 const std::string& summary, const std::vector<Chart>& charts) {
  const std::string title = Escape(run.recording) + " (" + run.pipeline + ")";
  return absl::StrCat(
      kHead, "<title>Reckon: ", title, "</title>\n<style>\n", kPageStyle, "</style>\n<h1>", title,
      "</h1>\n", VerdictBox(verdict), "<pre>", Escape(summary), "</pre>\n", Warnings(run),
      run.frames.empty() ? "" : Course(run, scene, charts), Setup(run, scene), "</html>\n");
}

}  // namespace reckon::report
