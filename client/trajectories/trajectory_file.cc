#include "reckon/client/trajectories/trajectory_file.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "reckon/client/text/text_table.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"

namespace reckon::files {
namespace {

constexpr double kSameInstantS = 0.002;
constexpr double kLongestGapS = 0.25;

absl::StatusOr<StampedPose> ReadKittiRow(const TextRow& row, int64_t index) {
  RECKON_RETURN_IF_ERROR(row.CheckSize(12, 12, "the 12 numbers of a 3x4 matrix"));
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> numbers, row.Numbers(0, 12));
  const std::optional<Rigid> pose = TransformFromRows(numbers);
  if (!pose) return row.Error("is not a rotation and a translation");
  return StampedPose{index, *pose};
}

absl::StatusOr<StampedPose> ReadQuaternionRow(const TextRow& row, bool euroc) {
  RECKON_RETURN_IF_ERROR(euroc ? row.CheckSize(8, 17, "nanoseconds x y z qw qx qy qz ...")
                               : row.CheckSize(8, 8, "seconds x y z qx qy qz qw"));
  RECKON_ASSIGN_OR_RETURN(const int64_t timestamp_ns,
                          euroc ? row.Integer(0) : row.SecondsAsNanoseconds(0));
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> n, row.Numbers(1, 7));
  const Eigen::Quaterniond rotation =
      euroc ? Eigen::Quaterniond(n[3], n[4], n[5], n[6]) : Eigen::Quaterniond(&n[3]);
  if (std::abs(rotation.norm() - 1) > 0.02) return row.Error("the quaternion's length is not 1");
  return StampedPose{timestamp_ns, {rotation.normalized().toRotationMatrix(), {n[0], n[1], n[2]}}};
}

}  // namespace

absl::StatusOr<TrajectoryFile> ReadTrajectory(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  const TextRow& first = table.rows[0];
  TrajectoryFile file;
  file.has_times = first.size() != 12;
  const bool euroc = first.size() > 12 ||
                     (first.Integer(0).ok() && !first.SecondsAsNanoseconds(0).ok()) ||
                     std::ranges::any_of(table.comments, [](const TextRow& row) {
                       return row.size() > 4 && row.field(4).starts_with("q_RS_w");
                     });
  for (const TextRow& row : table.rows) {
    RECKON_ASSIGN_OR_RETURN(
        const StampedPose pose,
        file.has_times ? ReadQuaternionRow(row, euroc) : ReadKittiRow(row, std::ssize(file.poses)));
    if (!file.poses.empty() && pose.timestamp_ns < file.poses.back().timestamp_ns) {
      return row.Error("the time is earlier than the last row's");
    }
    file.poses.push_back(pose);
  }
  return file;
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
