#include "reckon/client/calibration/kitti.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "reckon/client/calibration/calibration.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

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

// Those that the user picks, or else the first pair as far as its folders exist.
absl::Status SetKittiImages(std::vector<int> cameras, const std::function<fs::path(int)>& folder_of,
                            Recording& recording) {
  recording.own_cameras = cameras;
  if (cameras.empty()) {
    cameras = {recording.kitti_camera, recording.kitti_camera + 1};
    if (!fs::exists(folder_of(cameras[1]))) cameras.pop_back();
  }
  std::vector<std::vector<fs::path>> files;
  for (const int camera : cameras) {
    if (!recording.own_cameras.empty() && !fs::exists(folder_of(camera)))
      return FileError(folder_of(camera), "does not exist");
    files.push_back(NumberedFiles(folder_of(camera), recording.timestamps_ns.size()));
  }
  bool has_named_one = false;
  // Where every camera lacks its file, the first one's error names the frame.
  for (size_t frame = 0; frame < recording.timestamps_ns.size(); ++frame) {
    if (std::ranges::none_of(files, [frame](const auto& list) { return fs::exists(list[frame]); }))
      continue;
    for (std::vector<fs::path>& list : files) {
      if (fs::exists(list[frame])) continue;
      if (!std::exchange(has_named_one, true))
        recording.notices.push_back("the first image that is missing is " + list[frame].string());
      list[frame].clear();
    }
  }
  recording.SetImageFiles(std::move(files));
  recording.kitti_camera = cameras[0];
  return absl::OkStatus();
}

// The benchmark's truth is of camera 0.
Rigid ZeroFromFirst(const Recording& recording) {
  if (recording.own_calibration.empty() || recording.kitti_camera == 0) return {};
  const absl::StatusOr<v1::Rig> pair =
      ReadCalibration(recording.own_calibration, {.cameras = {0, recording.kitti_camera}});
  if (pair.ok()) return ReadTransform(pair->cam2_from_cam1()).value_or(Rigid()).Inverse();
  return {
      Matrix3::Identity(),
      {ReadKittiOffset(recording.own_calibration[0], recording.kitti_camera).value_or(0), 0, 0}};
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

absl::StatusOr<Recording> OpenKittiOdometry(const fs::path& folder,
                                            const RecordingOptions& options) {
  Recording recording{"KITTI odometry"};
  recording.kitti_camera = fs::exists(folder / "image_0") ? 0 : 2;
  RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns,
                          ReadTimesFile(folder / "times.txt", recording.notices));
  const auto images_of = [&](int index) { return folder / absl::StrCat("image_", index); };
  std::vector<int> cameras = options.cameras;
  if (fs::exists(folder / "calib.txt")) {
    recording.own_calibration = {folder / "calib.txt"};
  } else if (fs::exists(folder / "camchain.yaml")) {
    // As `reckon render` writes a ring of cameras, which KITTI's matrices cannot describe.
    recording.own_calibration = {folder / "camchain.yaml"};
    for (int index = 0; options.cameras.empty() && fs::exists(images_of(index)); ++index)
      cameras.push_back(index);
  }
  RECKON_RETURN_IF_ERROR(SetKittiImages(cameras, images_of, recording));
  RECKON_RETURN_IF_ERROR(ReadKittiTruth(folder, recording));
  recording.truth = MovedBy(ZeroFromFirst(recording), std::move(recording.truth));
  return recording;
}

absl::StatusOr<Recording> OpenKittiRaw(const fs::path& folder, const RecordingOptions& options) {
  if (fs::canonical(folder).string().ends_with("_extract")) {
    return FileError(folder, "is an unrectified KITTI drive; take the \"synced+rectified\" one");
  }
  Recording recording{"KITTI raw"};
  recording.kitti_camera = fs::exists(folder / "image_00") ? 0 : 2;
  const int first = options.cameras.empty() ? recording.kitti_camera : options.cameras[0];
  const auto camera = [&](int index) { return folder / absl::StrCat("image_0", index); };
  RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns, ReadRawTimes(camera(first) / "timestamps.txt"));
  // The calibration is of the day, whose folder holds the drives.
  fs::path calibration = folder / "calib_cam_to_cam.txt";
  if (!fs::exists(calibration))
    calibration = fs::canonical(folder).parent_path() / calibration.filename();
  if (fs::exists(calibration)) recording.own_calibration = {calibration};
  RECKON_RETURN_IF_ERROR(SetKittiImages(
      options.cameras, [&](int index) { return camera(index) / "data"; }, recording));
  return recording;
}

}  // namespace reckon::files
