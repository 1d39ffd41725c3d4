#include "reckon/client/report/viewer_data.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/report/chart.h"
#include "reckon/client/report/json.h"
#include "reckon/proto/enum_label.h"

namespace reckon::report {
namespace {

template <typename Items, typename ToText>
std::string ListOf(const Items& items, ToText to_text) {
  const auto append = [&](std::string* json, const auto& item) { *json += to_text(item); };
  return "[" + absl::StrJoin(items, ",", append) + "]";
}

std::string PointText(const Vector3& point) {
  return absl::StrFormat("[%.6g,%.6g,%.6g]", point.x(), point.y(), point.z());
}

std::string TurnText(const StampedPose& pose) {
  const Eigen::Quaterniond turn(pose.world_from_camera.rotation);
  return absl::StrFormat("[%.3f,%.3f,%.3f,%.3f]", turn.x(), turn.y(), turn.z(), turn.w());
}

}  // namespace

std::string ViewerData(const TrackRun& run, const Scene& scene) {
  const auto time_text = [&](int64_t timestamp_ns) {
    return absl::StrFormat("%.4f", run.SecondsAt(timestamp_ns));
  };
  const auto frame_text = [&](const TrackRun::Frame& frame) {
    return absl::StrFormat(R"([%s,"%s",%d])", time_text(frame.estimate.timestamp_ns()),
                           EnumLabel(frame.estimate.state()), frame.estimate.tracks().inliers());
  };
  const auto path_text = [&](const Scene::Path& path) {
    return absl::StrFormat(
        R"({"name":%s,"colour":"%s","times":%s,"positions":%s,"turns":%s})", JsonString(path.name),
        path.colour,
        ListOf(path.poses, [&](const StampedPose& pose) { return time_text(pose.timestamp_ns); }),
        ListOf(
            path.poses,
            [](const StampedPose& pose) { return PointText(pose.world_from_camera.translation); }),
        ListOf(path.poses, TurnText));
  };
  return absl::StrFormat(
      R"({"unit":"%s","frames":%s,"paths":%s,"loopColour":"%s","loops":%s,"landmarks":%s,)"
      R"("landmarkTimes":%s})",
      scene.in_metres ? "m" : "units", ListOf(run.frames, frame_text),
      ListOf(scene.paths, path_text), kLinkColour,
      ListOf(scene.loops, [](const auto& ends) { return ListOf(ends, PointText); }),
      ListOf(scene.landmarks, PointText), ListOf(scene.landmark_times_ns, time_text));
}

}  // namespace reckon::report
