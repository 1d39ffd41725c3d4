#include "reckon/client/trajectories/comparison.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/trajectories/euroc_truth.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// One thing that a file may mean. The notice is empty where that needs no word.
struct Reading {
  Trajectory poses;
  std::string notice;
  bool is_inverted = false;
};

// The likeliest first.
std::vector<Reading> ReadingsAsWritten(const fs::path& path, const TrajectoryFile& file,
                                       const TrajectoryFile& other) {
  const std::string name = path.string() + ": ";
  if (file.is_euroc_truth && !other.is_euroc_truth) {
    const absl::StatusOr<Trajectory> moved = MovedToEurocCamera(path, file.poses);
    if (!moved.ok()) {
      return {
          {file.poses,
           absl::StrCat(name,
                        "these are poses of the body, and a camera's differ from them by a turn "
                        "and an offset that count as error. They cannot be moved to cam0: ",
                        moved.status().message())}};
    }
    return {
        {*moved, name + "the body's poses were moved to cam0 by its sensor.yaml"},
        {file.poses, name + "the body's poses are used, since the other file turns as they do"}};
  }
  if (file.poses_in_other_order.empty()) return {{file.poses}};
  const auto order = [&name](bool w_is_first) {
    return name + "no header names the columns, so the quaternion is taken for " +
           (w_is_first ? "w x y z" : "x y z w");
  };
  return {{file.poses, order(file.w_is_first)},
          {file.poses_in_other_order, order(!file.w_is_first)}};
}

std::vector<Reading> ReadingsOf(const fs::path& path, const TrajectoryFile& file,
                                const TrajectoryFile& other) {
  std::vector<Reading> readings = ReadingsAsWritten(path, file, other);
  Reading inverted{
      file.poses,
      path.string() + ": the poses only fit when inverted, so they are taken for camera_from_world",
      true};
  for (StampedPose& pose : inverted.poses)
    pose.world_from_camera = pose.world_from_camera.Inverse();
  readings.push_back(std::move(inverted));
  return readings;
}

// Gives each numbered frame the time of the other file's row of that number.
void PairFrameNumbers(TrajectoryFile& numbered, const TrajectoryFile& other, Notices& notices) {
  Trajectory& poses = numbered.poses;
  const int64_t rows = std::ssize(other.poses);
  // FFmpeg counts from 1.
  const int64_t first = poses.front().timestamp_ns > 0 && poses.back().timestamp_ns >= rows ? 1 : 0;
  notices.push_back(
      absl::StrCat("the image numbered ", first, " is taken for the other file's first row"));
  std::erase_if(poses, [&](const StampedPose& pose) { return pose.timestamp_ns - first >= rows; });
  for (StampedPose& pose : poses)
    pose.timestamp_ns = other.poses[pose.timestamp_ns - first].timestamp_ns;
  numbered.has_times = other.has_times;
}

absl::Status PairRows(TrajectoryFile& estimate, TrajectoryFile& truth, Notices& notices) {
  if (estimate.has_frame_numbers != truth.has_frame_numbers) {
    TrajectoryFile& numbered = estimate.has_frame_numbers ? estimate : truth;
    PairFrameNumbers(numbered, estimate.has_frame_numbers ? truth : estimate, notices);
    if (!numbered.poses.empty()) return absl::OkStatus();
    return absl::InvalidArgumentError("the images' numbers are beyond the other file's rows");
  }
  if (estimate.has_frame_numbers) return absl::OkStatus();
  const std::string counts = absl::StrCat(estimate.poses.size(), " and ", truth.poses.size());
  const bool counts_differ = estimate.poses.size() != truth.poses.size();
  if (!estimate.has_times && !truth.has_times && counts_differ) {
    notices.push_back("the files have " + counts +
                      " rows and no times, so rows are paired from the first on; the figures are "
                      "wrong if frames were left out between them");
  }
  if (estimate.has_times == truth.has_times) return absl::OkStatus();
  if (counts_differ) {
    return absl::InvalidArgumentError(
        "only one file has times, so rows are paired in order, but there are " + counts +
        " of them");
  }
  const Trajectory& timed = (estimate.has_times ? estimate : truth).poses;
  Trajectory& untimed = (estimate.has_times ? truth : estimate).poses;
  for (size_t i = 0; i < timed.size(); ++i) untimed[i].timestamp_ns = timed[i].timestamp_ns;
  return absl::OkStatus();
}

// A wrong frame or order makes the turns disagree by far more than any estimator's error.
bool TurnsAgreeFarBetter(const Evaluation& one, const Evaluation& other) {
  return one.per_second && other.per_second &&
         2 * one.per_second->rotation_deg < other.per_second->rotation_deg;
}

// A path without turns, or without times, shows an inversion only in its positions.
bool FitsFarBetterInverted(const Evaluation& inverted, const Evaluation& other) {
  return 4 * inverted.ate_m < other.ate_m && !TurnsAgreeFarBetter(other, inverted);
}

std::string SpanOf(const Trajectory& poses) {
  return FormatSeconds(poses.front().timestamp_ns) + " to " +
         FormatSeconds(poses.back().timestamp_ns) + " s";
}

}  // namespace

absl::StatusOr<Comparison> CompareFiles(const fs::path& estimate_path, const fs::path& truth_path,
                                        bool fit_scale, Notices& notices) {
  RECKON_ASSIGN_OR_RETURN(TrajectoryFile estimate, ReadTrajectory(estimate_path, &notices));
  RECKON_ASSIGN_OR_RETURN(TrajectoryFile truth, ReadTrajectory(truth_path, &notices));
  RECKON_RETURN_IF_ERROR(PairRows(estimate, truth, notices));
  const std::vector<Reading> estimates = ReadingsOf(estimate_path, estimate, truth);
  std::optional<Evaluation> best;
  Notices chosen;
  for (const Reading& other : ReadingsOf(truth_path, truth, estimate)) {
    for (const Reading& one : estimates) {
      if (one.is_inverted && other.is_inverted) continue;
      std::optional<Evaluation> evaluation = Evaluate(one.poses, other.poses, fit_scale);
      const bool is_inverted = one.is_inverted || other.is_inverted;
      // An exact fit leaves only rounding to compare.
      if (best && best->ate_m < 1e-6 && is_inverted) continue;
      if (!evaluation || (best && !TurnsAgreeFarBetter(*evaluation, *best) &&
                          !(is_inverted && FitsFarBetterInverted(*evaluation, *best))))
        continue;
      best = std::move(evaluation);
      chosen = {one.notice, other.notice};
    }
  }
  if (!best) {
    return absl::InvalidArgumentError(
        "the two files have fewer than three instants in common: they run from " +
        SpanOf(estimate.poses) + " and from " + SpanOf(truth.poses));
  }
  std::erase(chosen, "");
  notices.insert(notices.end(), chosen.begin(), chosen.end());
  return Comparison{*std::move(best), estimate.poses.size()};
}

}  // namespace reckon::files
