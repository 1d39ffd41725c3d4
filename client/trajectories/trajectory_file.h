#pragma once

#include <optional>
#include <string>
#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon::files {

// In order of time.
using Trajectory = std::vector<StampedPose>;

// Keyframes may be minutes apart.
inline constexpr double kLongestPoseStepS = 1000;

// A trajectory as it was read.
struct TrajectoryFile {
  Trajectory poses;
  // False for KITTI's format, whose rows are then numbered 0, 1, 2, ... in place of a time.
  bool has_times = true;
  // In place of times it has the numbers in its images' names, of which some may be missing.
  bool has_frame_numbers = false;
  // By its header. Such poses are the body's, not a camera's.
  bool is_euroc_truth = false;
  bool w_is_first = false;
  // Where nothing says whether the quaternion's w is first or last: the poses if it is the other.
  Trajectory poses_in_other_order;
};

// Rows of a quaternion or a matrix, as in the TUM, EuRoC, KITTI and COLMAP formats. The columns
// follow the header, or else the shape of the rows.
absl::StatusOr<TrajectoryFile> ReadTrajectory(const fs::path& path, Notices* notices = nullptr);

// The poses of another camera on the same body.
Trajectory MovedBy(const Rigid& old_from_new, Trajectory poses);

// Lines, with their line end.
std::string TumLine(const StampedPose& pose);
std::string KittiLine(const Rigid& pose);

std::string FormatSeconds(int64_t timestamp_ns);

// Interpolated. Empty outside the trajectory and in gaps of it.
std::optional<Rigid> PoseAt(const Trajectory& trajectory, int64_t timestamp_ns);

}  // namespace reckon::files
