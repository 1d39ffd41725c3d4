#pragma once

#include "reckon/client/command/commands.h"
#include "reckon/client/ros/bridge/node.h"

namespace reckon::ros {

// A session, and the topics that feed it.
struct Plan {
  v1::OpenSession open;
  std::vector<GraphTopic> cameras;
  std::optional<GraphTopic> depth;
  // One topic may be both.
  std::optional<GraphTopic> gyroscope;
  std::optional<GraphTopic> accelerometer;
  std::optional<GraphTopic> wheels;
  double frame_interval_s = 0;
  std::optional<double> depth_scale;
  // As in Recording.
  std::function<absl::StatusOr<v1::DepthImage>(const v1::DepthImage&)> register_depth;

  std::set<GraphTopic> Topics() const;
  // Whether it uses another topic than `running` does, or the same ones in another way. One that
  // only lacks some is no reason to start again: their drivers may be restarting.
  bool ImprovesOn(const Plan& running) const;
};

// For a survey's recording, as `reckon track` would.
absl::StatusOr<Plan> PlanFor(const files::Recording& recording,
                             const command::TrackArguments& arguments, files::Notices& notices);

}  // namespace reckon::ros
