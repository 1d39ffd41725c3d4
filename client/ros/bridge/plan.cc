#include "reckon/client/ros/bridge/plan.h"

#include <algorithm>

#include "reckon/client/command/ros_setup.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/core/base/field_error.h"

namespace reckon::ros {

std::set<GraphTopic> Plan::Topics() const {
  std::set<GraphTopic> topics(cameras.begin(), cameras.end());
  for (const std::optional<GraphTopic>& topic : {depth, gyroscope, accelerometer, wheels}) {
    if (topic) topics.insert(*topic);
  }
  return topics;
}

bool Plan::ImprovesOn(const Plan& running) const {
  if (Topics() != running.Topics()) return !std::ranges::includes(running.Topics(), Topics());
  return open.SerializeAsString() != running.open.SerializeAsString();
}

absl::StatusOr<Plan> PlanFor(const files::Recording& recording,
                             const command::TrackArguments& arguments, files::Notices& notices) {
  if (recording.rig.camera_is_guess()) {
    return absl::FailedPreconditionError(
        "the camera has no camera_info; publish one, or give --calibration or --fov");
  }
  Plan plan{.depth_scale = arguments.input.depth_scale, .register_depth = recording.register_depth};
  RECKON_ASSIGN_OR_RETURN(plan.open, command::SessionFor(recording, arguments, notices));
  v1::Rig& rig = *plan.open.mutable_rig();
  command::EnsureBase(arguments, rig, notices);
  plan.open.set_live(true);
  plan.open.set_label("reckon-ros");
  if (plan.open.pipeline() == v1::PIPELINE_MONO && !rig.has_wheels())
    notices.emplace_back("one camera alone has no metres, so no pose will be published");
  plan.cameras.resize(rig.cameras_size());
  for (const files::Stream& stream : recording.topics) {
    const GraphTopic topic{stream.name, stream.type};
    const auto camera =
        std::ranges::find(recording.camera_topics, stream.name) - recording.camera_topics.begin();
    if (camera < std::min(std::ssize(plan.cameras), std::ssize(recording.camera_topics)))
      plan.cameras[camera] = topic;
    if (camera == 0) plan.frame_interval_s = 1 / std::max(stream.timing.rate_hz, 1.0);
    if (stream.use == "depth" && plan.open.pipeline() == v1::PIPELINE_RGBD) plan.depth = topic;
    if (rig.has_imu() && (stream.use == "IMU" || stream.use == "gyroscope")) plan.gyroscope = topic;
    if (rig.has_imu() && (stream.use == "IMU" || stream.use == "accelerometer"))
      plan.accelerometer = topic;
    if (stream.use == "wheels" && rig.has_wheels()) plan.wheels = topic;
  }
  return plan;
}

}  // namespace reckon::ros
