#include "reckon/client/scan/scan_report.h"

#include <map>

#include "absl/strings/str_format.h"
#include "reckon/client/report/report.h"
#include "reckon/client/scan/presentation.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/time.h"

namespace reckon::scan {
namespace {

// Shares of all frames that have no pose.
constexpr double kMaxGoodLeftOut = 0.02;
constexpr double kMaxUsableLeftOut = 0.5;
// Mean errors in the footage's pixels. Measurements were chosen within 1, so chance gives 0.67.
constexpr double kMaxGoodErrorPx = 0.45;
constexpr double kMaxUsableErrorPx = 0.6;
// Of the median point, without metres.
constexpr double kMinGoodParallax = 3 * kDegree;
// Of all keyframes: those that fewer points than this hold.
constexpr size_t kFewPoints = 25;
constexpr double kMaxGoodWeakShare = 0.1;
// As Model::ScaleSigmas gives it.
constexpr double kMaxGoodScaleSigma = 0.03;
// Of the median frame's sharpness.
constexpr double kBlurredShare = 0.5;

// By keyframe, and last of all.
std::vector<double> MeanErrorsPx(const Model& model) {
  std::vector<double> sums(model.keyframes.size() + 1);
  std::vector<double> counts(sums.size());
  for (const Point& point : model.points) {
    for (const Measurement& seen : point.measurements) {
      const double error_px = model.ErrorPx(point, seen);
      for (const size_t i : {static_cast<size_t>(seen.keyframe), sums.size() - 1}) {
        sums[i] += error_px;
        ++counts[i];
      }
    }
  }
  for (size_t i = 0; i < sums.size(); ++i) sums[i] /= counts[i];
  return sums;
}

// Such as "12 frames, at 1.0 to 2.2 s".
std::string Describe(const std::vector<int>& indices, const Footage& footage) {
  std::vector<report::Stretch> stretches;
  for (size_t i = 0; i < indices.size(); ++i) {
    const double seconds =
        SecondsBetween(footage.frames[0].timestamp_ns, footage.frames[indices[i]].timestamp_ns);
    if (i == 0 || indices[i] != indices[i - 1] + 1) stretches.push_back({.first_s = seconds});
    ++stretches.back().frames;
    stretches.back().last_s = seconds;
  }
  return absl::StrFormat("%d %s, at %s", indices.size(), indices.size() == 1 ? "frame" : "frames",
                         report::WhereAre(stretches));
}

void FindLeftOut(const Footage& footage, const Scan& scan, std::vector<report::Finding>& findings) {
  static const std::array<report::Finding, 4> kCauses = {
      {{"Left out as unreadable or refused: ", "The message for each skipped frame says why."},
       {"Left out as blurred, dark or bare: ",
        "Move and turn more slowly, add light, and keep something with texture in view."},
       {"Left out since nothing ties them to the rest: ",
        "After a break, go back to a view that you have filmed, and go on from there."},
       {"Left out since they show too little of the model: ",
        "Turn more slowly, and step sideways as you turn."}}};
  std::vector<double> sharpnesses;
  for (const OdometryFrame& frame : footage.frames) sharpnesses.push_back(frame.sharpness);
  const double blurred = kBlurredShare * RoughMedian(sharpnesses);
  std::map<size_t, std::vector<int>> by_cause;
  for (int i = 0; i < std::ssize(scan.poses); ++i) {
    if (scan.poses[i]) continue;
    const OdometryFrame& frame = footage.frames[i];
    const std::array applies = {footage.image_of(i).empty(), frame.sharpness <= blurred,
                                frame.is_measured, true};
    by_cause[std::ranges::find(applies, true) - applies.begin()].push_back(i);
  }
  for (const auto& [cause, indices] : by_cause)
    findings.push_back({kCauses[cause].what + Describe(indices, footage), kCauses[cause].advice});
}

std::vector<int> WeakFrames(const Model& model) {
  const std::vector<std::vector<int>> points = model.PointsByKeyframe();
  std::vector<int> weak;
  for (size_t i = 0; i < points.size(); ++i) {
    if (points[i].size() < kFewPoints) weak.push_back(model.keyframes[i].frame);
  }
  return weak;
}

// The first and the last keyframes have nothing on one side, and so nothing to bend.
std::vector<int> FramesOfLooseScale(const Model& model) {
  constexpr size_t kEnds = 2;
  const std::vector<double> sigmas = model.ScaleSigmas();
  std::vector<int> loose;
  for (size_t i = kEnds; i + kEnds < sigmas.size(); ++i) {
    if (sigmas[i] > kMaxGoodScaleSigma) loose.push_back(model.keyframes[i].frame);
  }
  return loose;
}

double UsualParallax(const Model& model) {
  std::vector<double> angles;
  for (const Point& point : model.points) angles.push_back(model.Parallax(point));
  return RoughMedian(angles);
}

// The page's y axis points down.
report::Scene SceneOf(const Footage& footage, const Scan& scan) {
  constexpr size_t kMaxDrawn = 8000;
  const Rigid page_from_world{(Matrix3() << 1, 0, 0, 0, 0, -1, 0, 1, 0).finished()};
  report::Scene scene{.paths = {{"scan", TrajectoryOf(footage, scan), report::ColourOf(0)}},
                      .in_metres = scan.metric,
                      .vertical_source = "the scan"};
  for (StampedPose& pose : scene.paths[0].poses)
    pose.world_from_camera = page_from_world * pose.world_from_camera;
  const std::vector<Point>& points = scan.model.points;
  for (size_t i = 0; i < points.size(); i += 1 + points.size() / kMaxDrawn) {
    scene.landmarks.push_back(page_from_world * points[i].position());
    scene.landmark_times_ns.push_back(
        footage.frames[scan.model.keyframes[points[i].reference()].frame].timestamp_ns);
  }
  return scene;
}

}  // namespace

report::Verdict VerdictOn(const OdometryLog& log, const Scan& scan) {
  const Model& model = scan.model;
  report::Verdict verdict;
  std::vector<report::Finding>& findings = verdict.findings;
  FindLeftOut(log.footage(), scan, findings);
  const std::vector<int> weak = WeakFrames(model);
  if (!weak.empty()) {
    findings.push_back({"Held by few points: " + Describe(weak, log.footage()),
                        "The model may bend there. Film from further away, with more in view."});
  }
  const size_t lesser_findings = findings.size();
  const double error_px = MeanErrorsPx(model).back();
  if (error_px > kMaxGoodErrorPx) {
    findings.push_back({absl::StrFormat("The points miss by %.2f px", error_px * log.shrink()),
                        "Check the calibration; lock the focus and the zoom, switch stabilisation "
                        "off, and move more slowly."});
  }
  if (const double parallax = UsualParallax(model); !scan.metric && parallax < kMinGoodParallax) {
    findings.push_back({absl::StrFormat("Most points are seen within %.1f degrees of one direction",
                                        parallax / kDegree),
                        "Walk round things, instead of turning on the spot."});
  }
  if (const std::vector<int> loose = FramesOfLooseScale(model); !scan.metric && !loose.empty()) {
    findings.push_back(
        {"The scale may change: " + Describe(loose, log.footage()),
         "Film that part again, stepping sideways and keeping things of clear texture in view."});
  }
  if (const auto fault = report::FindFaultyInput(log.run())) findings.push_back(*fault);

  const double left_out =
      static_cast<double>(std::ranges::count_if(scan.poses, std::logical_not())) /
      static_cast<double>(scan.poses.size());
  if (left_out > kMaxUsableLeftOut || !(error_px < kMaxUsableErrorPx)) {
    verdict.headline = "the recording gives no model that can be relied on";
  } else if (left_out > kMaxGoodLeftOut || findings.size() > lesser_findings ||
             weak.size() > kMaxGoodWeakShare * model.keyframes.size()) {
    verdict.grade = report::Grade::kUsableInParts;
    verdict.headline = "the model has the gaps or weaknesses below";
  } else {
    verdict.grade = report::Grade::kGood;
    verdict.headline = "one model holds the recording";
  }
  return verdict;
}

std::string Summary(const Scan& scan, const std::string& vertical_source,
                    const FolderContent& content) {
  const Model& model = scan.model;
  Intrinsics lens = model.camera.intrinsics();
  lens.distortion.resize(2);
  return absl::StrFormat(
      "frames   %d of %d have a pose\n"
      "images   %d of %dx%d, in %s\n"
      "points   %d, with a mean reprojection error of %.2f px\n"
      "cloud    %d points, %s\n"
      "lens     fx %.1f, fy %.1f, cx %.1f, cy %.1f, k1 %.3f, k2 %.3f\n"
      "world    %s; z is up by %s\n",
      scan.poses.size() - std::ranges::count_if(scan.poses, std::logical_not()), scan.poses.size(),
      model.keyframes.size(), lens.width, lens.height, content.has_colour ? "colour" : "grey",
      model.points.size(), MeanErrorsPx(model).back(), content.cloud_points,
      content.is_dense ? "fused from the depth" : "the model's own", lens.fx, lens.fy, lens.cx,
      lens.cy, lens.distortion[0], lens.distortion[1],
      scan.metric ? "in metres" : "without metres: the scene is about 1 away", vertical_source);
}

std::string ReportPage(report::TrackRun run, const Footage& footage, const Scan& scan,
                       const report::Verdict& verdict, const std::string& summary) {
  const report::Scene scene = SceneOf(footage, scan);
  for (report::TrackRun::Frame& frame : run.frames) {
    const bool has_pose = std::ranges::binary_search(
        scene.paths[0].poses, frame.estimate.timestamp_ns(), {}, &StampedPose::timestamp_ns);
    frame.estimate.set_state(has_pose ? v1::TRACKING_STATE_TRACKING : v1::TRACKING_STATE_LOST);
  }
  const std::vector<double> errors_px = MeanErrorsPx(scan.model);
  const std::vector<std::vector<int>> points = scan.model.PointsByKeyframe();
  report::Series errors;
  report::Series counts;
  for (size_t i = 0; i < points.size(); ++i) {
    const double seconds =
        run.SecondsAt(footage.frames[scan.model.keyframes[i].frame].timestamp_ns);
    errors.points.push_back({seconds, errors_px[i]});
    counts.points.push_back({seconds, static_cast<double>(points[i].size())});
  }
  return report::Page(run, scene, verdict, summary,
                      {{"Mean reprojection error of each image", "time (s)", "px", {errors}},
                       {"Points in each image", "time (s)", "count", {counts}}});
}

}  // namespace reckon::scan
