#include <map>

#include "reckon/client/calibration/calibration.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/client/text/yaml_file.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

using ImageList = std::vector<std::pair<int64_t, fs::path>>;

absl::StatusOr<ImageList> ReadImageList(const fs::path& camera_folder) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(camera_folder / "data.csv"));
  ImageList list;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(2, 99, "nanoseconds, file name"));
    RECKON_ASSIGN_OR_RETURN(const int64_t timestamp_ns, row.Integer(0));
    list.emplace_back(timestamp_ns, camera_folder / "data" / row.Rest(1));
  }
  return list;
}

// Real recordings drop an image of one camera now and then, so pairs are made by time.
void PairImages(const std::vector<ImageList>& lists, Recording& recording) {
  const std::map<int64_t, fs::path> second(lists.back().begin(), lists.back().end());
  std::vector<std::vector<fs::path>> files(lists.size());
  for (const auto& [timestamp_ns, file] : lists[0]) {
    constexpr int64_t kSameInstantNs = 1'000'000;
    const auto partner = second.lower_bound(timestamp_ns - kSameInstantNs);
    if (partner == second.end() || partner->first > timestamp_ns + kSameInstantNs) {
      recording.notices.push_back(file.string() +
                                  " has no image of cam1 at its time, and is skipped");
      continue;
    }
    recording.timestamps_ns.push_back(timestamp_ns);
    files[0].push_back(file);
    if (files.size() > 1) files[1].push_back(partner->second);
  }
  recording.SetImageFiles(std::move(files));
}

}  // namespace

absl::StatusOr<std::vector<v1::ImuSample>> ReadEurocImu(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  std::vector<v1::ImuSample> samples;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(7, 7, "nanoseconds, three rates, three accelerations"));
    RECKON_ASSIGN_OR_RETURN(const int64_t timestamp_ns, row.Integer(0));
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> values, row.Numbers(1, 6));
    v1::ImuSample& sample = samples.emplace_back();
    sample.set_timestamp_ns(timestamp_ns);
    Write(Vector3(values.data()), *sample.mutable_angular_velocity());
    Write(Vector3(&values[3]), *sample.mutable_acceleration());
  }
  return samples;
}

absl::StatusOr<Recording> OpenEuroc(const fs::path& folder) {
  Recording recording{"EuRoC"};
  std::vector<ImageList> lists;
  for (const char* name : {"cam0", "cam1"}) {
    if (!lists.empty() && !fs::exists(folder / name)) break;
    RECKON_ASSIGN_OR_RETURN(lists.emplace_back(), ReadImageList(folder / name));
  }
  PairImages(lists, recording);
  if (recording.timestamps_ns.empty())
    return FileError(folder, "cam0 and cam1 have no images of the same time");
  if (fs::exists(folder / "imu0/data.csv")) {
    RECKON_ASSIGN_OR_RETURN(recording.imu, ReadEurocImu(folder / "imu0/data.csv"));
  }
  std::vector<fs::path> sensors;
  for (const char* name : {"cam0", "cam1", "imu0"}) {
    if (fs::exists(folder / name / "sensor.yaml")) sensors.push_back(folder / name / "sensor.yaml");
  }
  if (!fs::exists(folder / "cam0/sensor.yaml")) return recording;
  recording.read_calibration = [sensors] { return ReadCalibration(sensors); };
  if (const fs::path truth = folder / "state_groundtruth_estimate0/data.csv"; fs::exists(truth)) {
    RECKON_ASSIGN_OR_RETURN(const YamlValue sensor, YamlValue::Read(sensors[0]));
    RECKON_ASSIGN_OR_RETURN(const Rigid body_from_camera, sensor["T_BS"].Transform());
    RECKON_ASSIGN_OR_RETURN(TrajectoryFile file, ReadTrajectory(truth));
    recording.truth = std::move(file.poses);
    for (StampedPose& pose : recording.truth)
      pose.world_from_camera = pose.world_from_camera * body_from_camera;
  }
  return recording;
}

}  // namespace reckon::files
