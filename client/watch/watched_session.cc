#include "reckon/client/watch/watched_session.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "reckon/client/report/illustrator.h"
#include "reckon/client/report/pictures.h"
#include "reckon/client/report/uncertainty_charts.h"
#include "reckon/client/report/verdict.h"
#include "reckon/client/report/viewer_data.h"
#include "reckon/proto/drop_outputs.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::watch {
namespace {

using report::JsonString;

// The page gets the whole scene several times a second.
constexpr size_t kMaxPoses = 3000;
constexpr size_t kMaxLandmarks = 12'000;
constexpr size_t kMaxUnitChanges = 100;
constexpr size_t kRecentFrames = 256;

std::string Number(double value) {
  return std::isfinite(value) ? absl::StrFormat("%.3g", value) : "null";
}

// Drops every other one.
void Thin(decltype(report::TrackRun::landmarks)& landmarks) {
  std::erase_if(landmarks, [drops = false](const auto&) mutable { return drops = !drops; });
}

}  // namespace

void WatchedSession::ThinnedPath::Add(const StampedPose& pose, bool essential,
                                      files::Trajectory& poses) {
  if (!keeps_last_) poses.pop_back();
  if (poses.size() >= kMaxPoses) {
    stride_ *= 2;
    std::erase_if(poses, [this, drops = true](const StampedPose& old) mutable {
      return (drops = !drops) && std::ranges::count(essential_ns_, old.timestamp_ns) == 0;
    });
  }
  if (essential) essential_ns_.push_back(pose.timestamp_ns);
  keeps_last_ = added_++ % stride_ == 0 || essential;
  poses.push_back(pose);
}

WatchedSession::WatchedSession(const client::Client& client, const v1::WatchRequest& request)
    : thread_([this, client, request](const std::stop_token& stop) {
        const absl::Status status =
            client.Watch(request, std::bind_front(&WatchedSession::Take, this), stop);
        const std::lock_guard lock(mutex_);
        end_ = status;
      }) {}

void WatchedSession::AddToPaths(const v1::Estimate& estimate) {
  const auto pose_of = [&estimate](const v1::Transform& transform) {
    return StampedPose{estimate.timestamp_ns(), ReadTransform(transform).value_or(Rigid())};
  };
  const bool changes_unit = estimate.has_length_factor() && run_.frames.size() < kMaxUnitChanges;
  if (run_.frames.size() > 1 &&
      (!run_.frames.back().estimate.has_length_factor() || run_.frames.size() > kMaxUnitChanges))
    run_.frames.pop_back();
  run_.frames.push_back({estimate});
  in_world_.Add(pose_of(estimate.world_from_camera()), changes_unit, run_.poses);
  if (estimate.localisation().localised())
    in_map_.Add(pose_of(estimate.localisation().map_from_camera()), false, map_poses_);
}

void WatchedSession::Take(const v1::WatchResponse& response) {
  const std::lock_guard lock(mutex_);
  if (response.has_session()) session_ = response.session();
  // A session that is at rest is shown where it stands.
  if (!response.has_estimate() && (!recent_.empty() || !session_.has_last_estimate())) return;
  v1::Estimate estimate = response.has_estimate() ? response.estimate() : session_.last_estimate();
  frames_ = std::max(response.frames(), session_.statistics().frames());
  session_.set_attached(session_.attached() || response.has_estimate());
  report::KeepLandmarks(estimate, run_);
  if (run_.landmarks.size() > kMaxLandmarks) Thin(run_.landmarks);
  if (response.has_thumbnail()) {
    illustrated_before_ = std::move(*illustrated_.mutable_estimate());
    illustrated_ = response;
  }
  DropOutputs(estimate);
  if (estimate.state() != v1::TRACKING_STATE_LOST) AddToPaths(estimate);
  if (recent_.size() == 2 * kRecentFrames)
    recent_.erase(recent_.begin(), recent_.begin() + kRecentFrames);
  recent_.push_back({std::move(estimate)});
}

v1::Session WatchedSession::session() const {
  const std::lock_guard lock(mutex_);
  return session_;
}

files::Trajectory WatchedSession::PathInMap() const {
  const std::lock_guard lock(mutex_);
  return map_poses_;
}

bool WatchedSession::is_map_metric() const {
  const std::lock_guard lock(mutex_);
  return !recent_.empty() && recent_.back().estimate.localisation().metric();
}

std::string WatchedSession::Picture() const {
  if (!illustrated_.has_thumbnail()) return "";
  v1::Frame frame;
  frame.add_images()->set_encoded(illustrated_.thumbnail().jpeg());
  v1::Camera camera;
  camera.set_width(illustrated_.thumbnail().width());
  camera.set_height(illustrated_.thumbnail().height());
  return "data:image/jpeg;base64," +
         absl::Base64Escape(
             report::TracksPicture(frame, 0, camera, illustrated_before_, illustrated_.estimate()));
}

report::JsonMembers WatchedSession::Status() const {
  const std::lock_guard lock(mutex_);
  std::string link = session_.attached() ? "live" : "its client is away";
  if (session_.id().empty()) link = "connecting";
  if (end_) link = end_->ok() ? "closed" : std::string(end_->message());
  report::JsonMembers status = {{"label", JsonString(session_.label())},
                                {"link", JsonString(link)},
                                {"frames", absl::StrCat(frames_)}};
  if (recent_.empty()) return status;
  const v1::Estimate& last = recent_.back().estimate;
  const report::MotionSums sums = report::SumsOverLastSecond(recent_, recent_.size() - 1);
  std::vector<std::string> warnings;
  for (const v1::Warning& warning : last.warnings())
    warnings.push_back(
        report::JsonList({JsonString(EnumLabel(warning.code())), JsonString(warning.message())}));
  status.insert(
      status.end(),
      {{"state", JsonString(EnumLabel(last.state()))},
       {"uncertain", report::QualityOf(last) == report::PoseQuality::kUncertain ? "true" : "false"},
       {"epoch", absl::StrCat(last.epoch())},
       {"tracks", absl::StrCat(last.tracks().inliers())},
       {"unit", JsonString(last.metric_scale() ? "m" : "units")},
       {"rotationSigma", Number(std::sqrt(sums.rotation_variance) / kDegree)},
       {"translationSigma", Number(std::sqrt(sums.translation_variance))},
       {"distance", Number(sums.distance)},
       {"warnings", report::JsonList(warnings)},
       {"image", JsonString(Picture())}});
  if (last.has_localisation())
    status.emplace_back("localisation", JsonString(EnumLabel(last.localisation().state())));
  return status;
}

std::string WatchedSession::ViewerData(const std::optional<report::Scene>& scene) const {
  const std::lock_guard lock(mutex_);
  if (run_.poses.empty()) return "null";
  return report::ViewerData(run_, scene ? *scene : report::SceneOf(run_));
}

}  // namespace reckon::watch
