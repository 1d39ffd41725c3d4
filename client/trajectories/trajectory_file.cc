#include "reckon/client/trajectories/trajectory_file.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "reckon/client/text/time_unit.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/client/trajectories/colmap_images.h"
#include "reckon/client/trajectories/pose_columns.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"

namespace reckon::files {
namespace {

constexpr double kSameInstantS = 0.002;
constexpr double kLongestGapS = 0.25;

absl::StatusOr<Rigid> ReadPose(const TextRow& row, const PoseColumns& columns) {
  if (columns.matrix) {
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> numbers, row.Numbers(*columns.matrix, 12));
    const std::optional<Rigid> pose = TransformFromRows(numbers);
    if (!pose) return row.Error("is not a rotation and a translation");
    return *pose;
  }
  Vector3 position;
  Eigen::Quaterniond rotation;
  for (int k = 0; k < 3; ++k) {
    RECKON_ASSIGN_OR_RETURN(position[k], row.Number(columns.position[k]));
  }
  for (int k = 0; k < 4; ++k) {
    RECKON_ASSIGN_OR_RETURN(rotation.coeffs()[k], row.Number(columns.quaternion[k]));
  }
  const std::optional<Rigid> pose =
      TransformFromQuaternion(rotation, position, kQuaternionTolerance);
  if (!pose) return row.Error("the quaternion's length is not 1");
  return *pose;
}

// Rows without times are numbered.
absl::StatusOr<Trajectory> ReadPoses(const std::vector<TextRow>& rows, const PoseColumns& columns,
                                     const std::vector<int64_t>& timestamps_ns) {
  Trajectory poses;
  for (const TextRow& row : rows) {
    // Only a header can explain a longer row; otherwise two have run together.
    if (!columns.are_named)
      RECKON_RETURN_IF_ERROR(row.CheckSize(1, rows[0].size(), "as long as the first row"));
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, ReadPose(row, columns));
    const int64_t timestamp_ns = columns.time ? timestamps_ns[poses.size()] : std::ssize(poses);
    if (!poses.empty() && timestamp_ns < poses.back().timestamp_ns)
      return row.Error("the time is earlier than the last row's");
    poses.push_back({timestamp_ns, pose});
  }
  return poses;
}

}  // namespace

absl::StatusOr<TrajectoryFile> ReadTrajectory(const fs::path& path, Notices* notices) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  if (IsColmapImages(table)) {
    if (notices != nullptr) {
      notices->push_back(
          path.string() +
          ": COLMAP's poses are inverted, and put in the order of their images' names");
    }
    return ReadColmapImages(table);
  }
  RECKON_ASSIGN_OR_RETURN(PoseColumns columns, FindPoseColumns(table));
  TimeColumn times;
  if (columns.time) {
    RECKON_ASSIGN_OR_RETURN(
        times, ReadTimeColumn(table.rows, *columns.time, columns.time_name, kLongestPoseStepS));
  }
  if (times.guessed_unit && notices != nullptr)
    notices->push_back(path.string() + ": the times are taken for " + times.guessed_unit->name);
  TrajectoryFile file;
  file.has_times = columns.time.has_value();
  file.is_euroc_truth = columns.has_euroc_names;
  file.w_is_first = columns.quaternion[3] < columns.quaternion[0];
  RECKON_ASSIGN_OR_RETURN(file.poses, ReadPoses(table.rows, columns, times.timestamps_ns));
  if (columns.order_is_assumed) {
    columns.quaternion = file.w_is_first ? kWLast : kWFirst;
    RECKON_ASSIGN_OR_RETURN(file.poses_in_other_order,
                            ReadPoses(table.rows, columns, times.timestamps_ns));
  }
  return file;
}

Trajectory MovedBy(const Rigid& old_from_new, Trajectory poses) {
  for (StampedPose& pose : poses) pose.world_from_camera = pose.world_from_camera * old_from_new;
  return poses;
}

std::string FormatSeconds(int64_t timestamp_ns) {
  constexpr int64_t kSecond = 1'000'000'000;
  return absl::StrFormat("%s%d.%09d", timestamp_ns < 0 ? "-" : "", std::abs(timestamp_ns / kSecond),
                         std::abs(timestamp_ns % kSecond));
}

std::string TumLine(const StampedPose& pose) {
  const Vector3& t = pose.world_from_camera.translation;
  const Eigen::Quaterniond q(pose.world_from_camera.rotation);
  return absl::StrFormat("%s %.9f %.9f %.9f %.12f %.12f %.12f %.12f\n",
                         FormatSeconds(pose.timestamp_ns), t.x(), t.y(), t.z(), q.x(), q.y(), q.z(),
                         q.w());
}

std::string KittiLine(const Rigid& pose) {
  std::string line;
  for (int row = 0; row < 3; ++row) {
    absl::StrAppendFormat(&line, "%.9e %.9e %.9e %.9e%c", pose.rotation(row, 0),
                          pose.rotation(row, 1), pose.rotation(row, 2), pose.translation[row],
                          row < 2 ? ' ' : '\n');
  }
  return line;
}

std::optional<Rigid> PoseAt(const Trajectory& trajectory, int64_t timestamp_ns) {
  if (trajectory.empty()) return std::nullopt;
  const auto next =
      std::ranges::lower_bound(trajectory, timestamp_ns, {}, &StampedPose::timestamp_ns);
  const StampedPose& after = next == trajectory.end() ? trajectory.back() : *next;
  const StampedPose& before = next == trajectory.begin() ? *next : *(next - 1);
  const double span = SecondsBetween(before.timestamp_ns, after.timestamp_ns);
  const double since = SecondsBetween(before.timestamp_ns, timestamp_ns);
  if (span > 0 && span <= kLongestGapS)
    return Interpolate(before.world_from_camera, after.world_from_camera, since / span);
  if (std::abs(span - since) < kSameInstantS) return after.world_from_camera;
  if (std::abs(since) < kSameInstantS) return before.world_from_camera;
  return std::nullopt;
}

}  // namespace reckon::files
