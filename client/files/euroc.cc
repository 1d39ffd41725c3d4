#include <map>

#include "absl/strings/str_cat.h"
#include "reckon/client/files/layouts.h"
#include "reckon/client/files/text_table.h"
#include "reckon/client/files/yaml_file.h"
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

absl::StatusOr<v1::Camera> ReadCamera(const YamlValue& sensor) {
  v1::Camera camera;
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> size, sensor["resolution"].Numbers(2));
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> k, sensor["intrinsics"].Numbers(4));
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> distortion,
                          sensor["distortion_coefficients"].Numbers());
  const std::string model = sensor["distortion_model"].Text();
  if (model != "radial-tangential" && model != "equidistant") {
    return sensor["distortion_model"].Error("'" + model + "' is not supported");
  }
  camera.set_width(static_cast<int>(size[0]));
  camera.set_height(static_cast<int>(size[1]));
  camera.set_fx(k[0]);
  camera.set_fy(k[1]);
  camera.set_cx(k[2]);
  camera.set_cy(k[3]);
  camera.set_distortion_model(model == "equidistant" ? v1::DISTORTION_MODEL_EQUIDISTANT
                                                     : v1::DISTORTION_MODEL_RADIAL_TANGENTIAL);
  camera.mutable_distortion()->Add(distortion.begin(), distortion.end());
  return camera;
}

absl::Status ReadImu(const fs::path& folder, const Rigid& body_from_camera, Recording& recording) {
  RECKON_ASSIGN_OR_RETURN(const YamlValue sensor, YamlValue::Read(folder / "sensor.yaml"));
  RECKON_ASSIGN_OR_RETURN(const Rigid body_from_imu, sensor["T_BS"].Transform());
  v1::Imu& imu = *recording.rig.mutable_imu();
  Write(body_from_camera.Inverse() * body_from_imu, *imu.mutable_camera_from_imu());
  for (const auto& [key, set] :
       {std::pair{"gyroscope_noise_density", &v1::Imu::set_gyroscope_noise_density},
        {"gyroscope_random_walk", &v1::Imu::set_gyroscope_random_walk},
        {"accelerometer_noise_density", &v1::Imu::set_accelerometer_noise_density},
        {"accelerometer_random_walk", &v1::Imu::set_accelerometer_random_walk}}) {
    RECKON_ASSIGN_OR_RETURN(const double value, sensor[key].Number());
    (imu.*set)(value);
  }
  RECKON_ASSIGN_OR_RETURN(recording.imu, ReadEurocImu(folder / "data.csv"));
  return absl::OkStatus();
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
  std::vector<Rigid> body_from_cameras;
  for (const char* name : {"cam0", "cam1"}) {
    if (!lists.empty() && !fs::exists(folder / name)) break;
    RECKON_ASSIGN_OR_RETURN(lists.emplace_back(), ReadImageList(folder / name));
    RECKON_ASSIGN_OR_RETURN(const YamlValue sensor, YamlValue::Read(folder / name / "sensor.yaml"));
    RECKON_ASSIGN_OR_RETURN(*recording.rig.add_cameras(), ReadCamera(sensor));
    RECKON_ASSIGN_OR_RETURN(body_from_cameras.emplace_back(), sensor["T_BS"].Transform());
  }
  PairImages(lists, recording);
  if (recording.timestamps_ns.empty())
    return FileError(folder, "cam0 and cam1 have no images of the same time");
  if (lists.size() == 2) {
    Write(body_from_cameras[1].Inverse() * body_from_cameras[0],
          *recording.rig.mutable_cam2_from_cam1());
  }
  if (fs::exists(folder / "imu0/data.csv"))
    RECKON_RETURN_IF_ERROR(ReadImu(folder / "imu0", body_from_cameras[0], recording));
  if (const fs::path truth = folder / "state_groundtruth_estimate0/data.csv"; fs::exists(truth)) {
    RECKON_ASSIGN_OR_RETURN(TrajectoryFile file, ReadTrajectory(truth));
    recording.truth = std::move(file.poses);
    for (StampedPose& pose : recording.truth)
      pose.world_from_camera = pose.world_from_camera * body_from_cameras[0];
  }
  return recording;
}

}  // namespace reckon::files
