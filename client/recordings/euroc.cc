#include <map>

#include "reckon/client/recordings/folders/frame_files.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/folders/pairing.h"
#include "reckon/client/recordings/imu/imu_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/client/trajectories/euroc_truth.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// By data.csv, or else by the times that the images are named by.
absl::StatusOr<ImageList> ReadImageList(const fs::path& camera_folder, Notices& notices) {
  ImageList list;
  if (!fs::exists(camera_folder / "data.csv")) {
    const fs::path images =
        fs::exists(camera_folder / "data") ? camera_folder / "data" : camera_folder;
    if (!fs::exists(images)) return FileError(images, "does not exist");
    RECKON_ASSIGN_OR_RETURN(const auto cameras, FindFrameFiles(images, notices));
    list = {cameras[0], TimesInNames(cameras[0])};
    if (cameras.size() > 1 || list.timestamps_ns.empty())
      return FileError(camera_folder,
                       "has no data.csv, and its images are not named by their times");
    return list;
  }
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(camera_folder / "data.csv"));
  std::multimap<int64_t, fs::path> by_time;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(2, 99, "nanoseconds, file name"));
    RECKON_ASSIGN_OR_RETURN(const int64_t timestamp_ns, row.Integer(0));
    by_time.emplace(timestamp_ns, camera_folder / "data" / row.Rest(1));
  }
  for (const auto& [timestamp_ns, file] : by_time) {
    list.timestamps_ns.push_back(timestamp_ns);
    list.files.push_back(file);
  }
  return list;
}

// Real recordings drop an image of one camera now and then. Such an instant is no frame.
void SetEurocImages(std::vector<ImageList> lists, Recording& recording) {
  if (lists.size() == 2) PairByTime(lists[0], lists[1], recording.notices);
  std::vector<std::vector<fs::path>> files(lists.size());
  std::vector<fs::path> alone;
  for (size_t i = 0; i < lists[0].files.size(); ++i) {
    const fs::path& first = lists.front().files[i];
    const fs::path& second = lists.back().files[i];
    if (first.empty() || second.empty()) {
      alone.push_back(first.empty() ? second : first);
      continue;
    }
    recording.timestamps_ns.push_back(lists[0].timestamps_ns[i]);
    for (size_t camera = 0; camera < lists.size(); ++camera)
      files[camera].push_back(lists[camera].files[i]);
  }
  if (!alone.empty())
    recording.notices.push_back("skipped, with no image of the other camera at that time: " +
                                NameFiles(alone));
  recording.SetImageFiles(std::move(files));
}

absl::Status ReadEurocTruth(const fs::path& path, Recording& recording) {
  if (!fs::exists(path)) return absl::OkStatus();
  if (recording.own_calibration.empty()) {
    recording.notices.emplace_back(
        "the truth is of the body, and is not used without cam0/sensor.yaml");
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(TrajectoryFile file, ReadTrajectory(path));
  RECKON_ASSIGN_OR_RETURN(recording.truth, MovedToEurocCamera(path, std::move(file.poses)));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Recording> OpenEuroc(const fs::path& path) {
  const fs::path folder = fs::exists(path / "mav0") ? path / "mav0" : path;
  Recording recording{"EuRoC"};
  recording.folder = folder;
  std::vector<ImageList> lists;
  for (const char* name : {"cam0", "cam1"}) {
    if (!lists.empty() && !fs::exists(folder / name)) break;
    RECKON_ASSIGN_OR_RETURN(lists.emplace_back(), ReadImageList(folder / name, recording.notices));
  }
  SetEurocImages(std::move(lists), recording);
  if (recording.timestamps_ns.empty())
    return FileError(folder, "cam0 and cam1 have no images of the same time");
  if (fs::exists(folder / "imu0/data.csv")) {
    RECKON_ASSIGN_OR_RETURN(recording.imu,
                            ReadImuFiles({folder / "imu0/data.csv"}, recording.notices));
  }
  for (const char* name : {"cam0", "cam1", "imu0"}) {
    if (fs::exists(folder / "cam0/sensor.yaml") && fs::exists(folder / name / "sensor.yaml"))
      recording.own_calibration.push_back(folder / name / "sensor.yaml");
  }
  recording.truth_paths = {folder / "state_groundtruth_estimate0/data.csv"};
  RECKON_RETURN_IF_ERROR(ReadEurocTruth(recording.truth_paths[0], recording));
  return recording;
}

}  // namespace reckon::files
