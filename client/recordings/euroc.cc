#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "reckon/client/recordings/folders/frame_files.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/folders/pairing.h"
#include "reckon/client/recordings/imu/imu_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/recordings/time_pairing.h"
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

// Real recordings drop an image of one camera now and then. False if the cameras share no instant.
bool SetEurocImages(const std::vector<ImageList>& lists, Recording& recording) {
  std::vector<std::vector<int64_t>> times_ns;
  times_ns.reserve(lists.size());
  for (const ImageList& list : lists) times_ns.push_back(list.timestamps_ns);
  const Instants instants = AlignInstants(times_ns, recording.notices);
  recording.timestamps_ns = instants.timestamps_ns;
  std::vector<std::vector<fs::path>> files(lists.size());
  for (size_t camera = 0; camera < lists.size(); ++camera) {
    for (const std::optional<size_t>& index : instants.indices[camera])
      files[camera].push_back(index ? lists[camera].files[*index] : fs::path());
  }
  recording.SetImageFiles(std::move(files));
  return instants.are_shared;
}

absl::Status ReadEurocTruth(const fs::path& path, const std::string& camera, Recording& recording) {
  if (!fs::exists(path)) return absl::OkStatus();
  if (recording.own_calibration.empty()) {
    recording.notices.push_back("the truth is of the body, and is not used without " + camera +
                                "/sensor.yaml");
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(TrajectoryFile file, ReadTrajectory(path));
  RECKON_ASSIGN_OR_RETURN(recording.truth, MovedToEurocCamera(path, std::move(file.poses), camera));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Recording> OpenEuroc(const fs::path& path, const RecordingOptions& options) {
  const fs::path folder = fs::exists(path / "mav0") ? path / "mav0" : path;
  Recording recording{"EuRoC"};
  recording.folder = folder;
  std::vector<std::string> names;
  for (const int camera : options.cameras) names.push_back(absl::StrCat("cam", camera));
  if (names.empty()) names = {"cam0", "cam1"};
  if (options.cameras.empty() && !fs::exists(folder / "cam1")) names.pop_back();
  std::vector<ImageList> lists;
  for (const std::string& name : names) {
    RECKON_ASSIGN_OR_RETURN(lists.emplace_back(), ReadImageList(folder / name, recording.notices));
  }
  if (!SetEurocImages(lists, recording))
    return FileError(folder, absl::StrJoin(names, " and ") + " have no images of the same time");
  if (fs::exists(folder / "imu0/data.csv")) {
    RECKON_ASSIGN_OR_RETURN(recording.imu,
                            ReadImuFiles({folder / "imu0/data.csv"}, recording.notices));
  }
  names.emplace_back("imu0");
  for (const std::string& name : names) {
    if (fs::exists(folder / names[0] / "sensor.yaml") && fs::exists(folder / name / "sensor.yaml"))
      recording.own_calibration.push_back(folder / name / "sensor.yaml");
  }
  recording.truth_paths = {folder / "state_groundtruth_estimate0/data.csv"};
  RECKON_RETURN_IF_ERROR(ReadEurocTruth(recording.truth_paths[0], names[0], recording));
  return recording;
}

}  // namespace reckon::files
