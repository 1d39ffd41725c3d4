#include "reckon/client/report/report.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/report/chart.h"
#include "reckon/core/base/time.h"

namespace reckon::report {
namespace {

using command::TrackRun;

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

}  // namespace

std::string Page(const TrackRun& run) {
  const std::string title = Escape(run.recording) + " (" + run.pipeline + ")";
  std::string page =
      absl::StrCat(kHead, "<title>Reckon: ", title, "</title>\n<h1>", title, "</h1>\n<pre>",
                   Escape(Summary(run)), "</pre>\n<section>\n", Figure(PathChart(run)));
  if (run.evaluation)
    page += Figure(ErrorChart(*run.evaluation, run.frames[0].estimate.timestamp_ns()));
  return page + "</section>\n</html>\n";
}

}  // namespace reckon::report
