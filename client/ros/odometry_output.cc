#include "reckon/client/ros/odometry_output.h"

#include "reckon/core/base/time.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::ros {
namespace {

// Each message has the whole path, so it is kept short.
constexpr size_t kMaxPathPoses = 1000;
constexpr double kPathStepM = 0.02;

Diagnosis DiagnosisOf(const v1::Estimate& estimate, const std::optional<BaseMotion>& motion) {
  if (estimate.state() == v1::TRACKING_STATE_LOST)
    return {Level::kError, "lost; no pose is published"};
  if (!estimate.has_base())
    return {Level::kError, "lengths are not in metres; no pose is published"};
  if (!motion) return {Level::kWarn, "waiting for gravity; no pose is published"};
  if (estimate.state() == v1::TRACKING_STATE_COASTING)
    return {Level::kWarn, "coasting; the pose is predicted"};
  if (const v1::Localisation& found = estimate.localisation(); estimate.has_localisation()) {
    if (!found.metric()) return {Level::kWarn, "the map is not in metres, and is not published"};
    if (!found.localised()) return {Level::kWarn, "not localised: " + EnumLabel(found.state())};
  }
  return {Level::kOk, EnumLabel(estimate.state())};
}

}  // namespace

std::vector<OutputTopic> TopicsOf(const OutputOptions& options) {
  const std::string own = "/" + options.name + "/";
  return {{own + "odometry", kOdometryType},
          {"/tf", kTransformsType},
          {own + "path", kPathType},
          {own + "landmarks", kCloudType},
          {"/diagnostics", kDiagnosticsType}};
}

bool OdometryOutput::Ticker::IsDue(int64_t stamp_ns) {
  if (last_ns_ && stamp_ns >= *last_ns_ && SecondsBetween(*last_ns_, stamp_ns) < period_s_)
    return false;
  last_ns_ = stamp_ns;
  return true;
}

OdometryOutput::OdometryOutput(OutputOptions options, Sink sink, OtherOdometry other)
    : options_(std::move(options)), sink_(std::move(sink)), other_(std::move(other)) {}

bool OdometryOutput::WantsLandmarks(int64_t timestamp_ns) {
  return landmarks_ticker_.IsDue(timestamp_ns);
}

void OdometryOutput::Publish(const v1::Estimate& estimate) {
  const int64_t stamp_ns = estimate.timestamp_ns();
  const std::optional<BaseMotion> motion = frames_.Follow(estimate);
  if (motion) {
    sink_(kOdometry, stamp_ns,
          OdometryMessage({stamp_ns, options_.odom_frame}, options_.base_frame, *motion));
    PublishTransforms(stamp_ns, motion->pose);
    PublishPath(stamp_ns, motion->pose);
    PublishLandmarks(estimate);
  }
  PublishDiagnosis(estimate, DiagnosisOf(estimate, motion));
}

void OdometryOutput::PublishTransforms(int64_t stamp_ns, const Rigid& odom_from_base) {
  std::vector<Link> links;
  if (options_.publishes_odom_transform)
    links.push_back({{stamp_ns, options_.odom_frame}, options_.base_frame, odom_from_base});
  if (const std::optional<Rigid>& in_map = frames_.map_from_base();
      in_map && options_.publishes_map_transform) {
    // The correction is of the odometry that is in the tree.
    const std::optional<Rigid> in_odom =
        options_.publishes_odom_transform ? odom_from_base : other_(stamp_ns);
    if (in_odom) {
      links.push_back(
          {{stamp_ns, options_.map_frame}, options_.odom_frame, *in_map * in_odom->Inverse()});
    } else {
      warnings_["no_odom_transform"] = "nothing publishes " + options_.odom_frame + " to " +
                                       options_.base_frame +
                                       " on /tf, which the map's transform needs";
    }
  }
  if (!links.empty()) sink_(kTransforms, stamp_ns, TransformsMessage(links));
}

void OdometryOutput::PublishPath(int64_t stamp_ns, const Rigid& odom_from_base) {
  if (path_.empty() ||
      (path_.back().world_from_camera.translation - odom_from_base.translation).norm() >=
          kPathStepM)
    path_.push_back({stamp_ns, odom_from_base});
  if (path_.size() > kMaxPathPoses) path_.erase(path_.begin());
  if (path_ticker_.IsDue(stamp_ns))
    sink_(kPath, stamp_ns, PathMessage({stamp_ns, options_.odom_frame}, path_));
}

// In the base's frame, which is right whoever publishes the odometry.
void OdometryOutput::PublishLandmarks(const v1::Estimate& estimate) {
  const Rigid base_from_world =
      frames_.base_from_camera() *
      ReadTransform(estimate.world_from_camera()).value_or(Rigid()).Inverse();
  std::vector<Vector3> points;
  for (const v1::Landmark& landmark : estimate.landmarks()) {
    if (landmark.has_position())
      points.push_back(base_from_world * ReadVector(landmark.position()));
  }
  const int64_t stamp_ns = estimate.timestamp_ns();
  if (!points.empty())
    sink_(kLandmarks, stamp_ns, CloudMessage({stamp_ns, options_.base_frame}, points));
}

void OdometryOutput::PublishDiagnosis(const v1::Estimate& estimate, Diagnosis diagnosis) {
  for (const v1::Warning& warning : estimate.warnings())
    warnings_[EnumLabel(warning.code())] = warning.message();
  if (!warnings_.empty()) diagnosis.level = std::max(diagnosis.level, Level::kWarn);
  // Bad news does not wait.
  if (!diagnosis_ticker_.IsDue(estimate.timestamp_ns()) && diagnosis.level <= level_) return;
  level_ = diagnosis.level;
  diagnosis.values = {{"state", EnumLabel(estimate.state())},
                      {"epoch", std::to_string(estimate.epoch())},
                      {"inliers", std::to_string(estimate.tracks().inliers())}};
  for (const auto& [name, message] : std::exchange(warnings_, {})) {
    diagnosis.message += "; " + name;
    diagnosis.values.emplace_back(name, message);
  }
  sink_(kDiagnostics, estimate.timestamp_ns(),
        DiagnosticsMessage(estimate.timestamp_ns(), options_.name + ": odometry", diagnosis));
}

}  // namespace reckon::ros
