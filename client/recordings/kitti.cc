#include "reckon/client/calibration/kitti.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// The file of each frame, found by its number so that a missing one shifts no other.
std::vector<fs::path> NumberedFiles(const fs::path& folder, size_t frames) {
  std::vector<fs::path> files;
  files.reserve(frames);
  for (size_t i = 0; i < frames; ++i) files.push_back(folder / absl::StrFormat("%06d.png", i));
  for (const fs::path& file : FilesInNaturalOrder(folder)) {
    size_t number = 0;
    if (absl::SimpleAtoi(file.stem().string(), &number) && number < frames) files[number] = file;
  }
  return files;
}

// Lines such as "2011-09-26 13:02:25.964389445".
absl::StatusOr<std::vector<int64_t>> ReadRawTimes(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  std::vector<int64_t> timestamps_ns;
  for (const TextRow& row : ParseTable(path, text).headers) {
    absl::Time time;
    std::string error;
    if (absl::ParseTime("%Y-%m-%d %H:%M:%E*S", row.Rest(0), &time, &error)) {
      timestamps_ns.push_back(absl::ToUnixNanos(time));
    } else if (!timestamps_ns.empty() || row.field(0).find_first_of("0123456789") == 0) {
      return row.Error("expected a time such as 2011-09-26 13:02:25.964389445");
    }
  }
  if (timestamps_ns.empty()) return FileError(path, "has no times");
  return timestamps_ns;
}

// The images of cameras `first` and the next, as far as their folders exist.
void SetKittiImages(int first, const std::function<fs::path(int)>& folder_of,
                    Recording& recording) {
  std::vector<std::vector<fs::path>> files;
  for (int index = first; index < first + 2 && (index == first || fs::exists(folder_of(index)));
       ++index) {
    files.push_back(NumberedFiles(folder_of(index), recording.timestamps_ns.size()));
  }
  recording.SetImageFiles(std::move(files));
  recording.kitti_camera = first;
}

}  // namespace

// The benchmark keeps the truth of sequences/NN in poses/NN.txt.
absl::Status ReadKittiTruth(const fs::path& folder, Recording& recording) {
  const fs::path sequence = fs::canonical(folder);
  recording.truth_paths = {folder / "poses.txt", sequence.parent_path().parent_path() / "poses" /
                                                     (sequence.filename().string() + ".txt")};
  for (const fs::path& path : recording.truth_paths) {
    if (!fs::exists(path)) continue;
    RECKON_ASSIGN_OR_RETURN(TrajectoryFile file, ReadTrajectory(path, &recording.notices));
    recording.truth = std::move(file.poses);
    if (file.has_times) break;
    if (recording.truth.size() != recording.timestamps_ns.size()) {
      recording.notices.push_back(absl::StrCat(path.string(), " has ", recording.truth.size(),
                                               " rows for ", recording.timestamps_ns.size(),
                                               " frames, which are paired from the first on"));
    }
    recording.truth.resize(std::min(recording.truth.size(), recording.timestamps_ns.size()));
    for (size_t i = 0; i < recording.truth.size(); ++i)
      recording.truth[i].timestamp_ns = recording.timestamps_ns[i];
    std::ranges::stable_sort(recording.truth, {}, &StampedPose::timestamp_ns);
    break;
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<int64_t>> ReadKittiTimes(const fs::path& path) {
  Notices ignored;
  return ReadTimesFile(path, ignored);
}

absl::StatusOr<Recording> OpenKittiOdometry(const fs::path& folder) {
  Recording recording{"KITTI odometry"};
  const int first = fs::exists(folder / "image_0") ? 0 : 2;
  RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns,
                          ReadTimesFile(folder / "times.txt", recording.notices));
  if (fs::exists(folder / "calib.txt")) recording.own_calibration = {folder / "calib.txt"};
  SetKittiImages(
      first, [&](int index) { return folder / absl::StrCat("image_", index); }, recording);
  RECKON_RETURN_IF_ERROR(ReadKittiTruth(folder, recording));
  // The benchmark's truth is of camera 0.
  if (const absl::StatusOr<double> offset = ReadKittiOffset(folder / "calib.txt", first);
      offset.ok())
    recording.truth = MovedBy({Matrix3::Identity(), {*offset, 0, 0}}, std::move(recording.truth));
  return recording;
}

absl::StatusOr<Recording> OpenKittiRaw(const fs::path& folder) {
  if (fs::canonical(folder).string().ends_with("_extract")) {
    return FileError(folder, "is an unrectified KITTI drive; take the \"synced+rectified\" one");
  }
  Recording recording{"KITTI raw"};
  const int first = fs::exists(folder / "image_00") ? 0 : 2;
  const auto camera = [&](int index) { return folder / absl::StrCat("image_0", index); };
  RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns, ReadRawTimes(camera(first) / "timestamps.txt"));
  // The calibration is of the day, whose folder holds the drives.
  fs::path calibration = folder / "calib_cam_to_cam.txt";
  if (!fs::exists(calibration))
    calibration = fs::canonical(folder).parent_path() / calibration.filename();
  if (fs::exists(calibration)) recording.own_calibration = {calibration};
  SetKittiImages(
      first, [&](int index) { return camera(index) / "data"; }, recording);
  return recording;
}

}  // namespace reckon::files
