#pragma once

#include <optional>
#include <string>
#include <vector>

#include "reckon/client/text/text_file.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon::files {

// In order of time.
using Trajectory = std::vector<StampedPose>;

// A trajectory as it was read.
struct TrajectoryFile {
  Trajectory poses;
  // False for KITTI's format, whose rows are then numbered 0, 1, 2, ... in place of a time.
  bool has_times = true;
};

// The KITTI, TUM or EuRoC format, recognised by the number of columns and the size of the times.
absl::StatusOr<TrajectoryFile> ReadTrajectory(const fs::path& path);

// Lines, with their line end.
std::string TumLine(const StampedPose& pose);
std::string KittiLine(const Rigid& pose);

std::string FormatSeconds(int64_t timestamp_ns);

// Interpolated. Empty outside the trajectory and in gaps of it.
std::optional<Rigid> PoseAt(const Trajectory& trajectory, int64_t timestamp_ns);

}  // namespace reckon::files
