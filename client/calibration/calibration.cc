#include "reckon/client/calibration/calibration.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/rig.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

// Adds what a parsed YAML or JSON file describes.
absl::Status AddSensors(const YamlValue& root, Sensors& sensors) {
  if (root["cam0"].exists() || root["imu0"].exists()) return AddKalibrChain(root, sensors);
  if (root["value0"].exists()) return AddBasalt(root["value0"], sensors);
  if (IsMatrixByColumns(root)) return AddMatrixByColumns(root, sensors);
  if (root["intrinsics"].exists()) return AddKalibrCamera(root, sensors);
  if (root["gyroscope_noise_density"].exists()) return AddImu(root, sensors);
  if (root.FirstOf({"Camera.cols", "Camera.setup", "Camera.model"}).exists())
    return AddStellaVslam(root, sensors);
  if (root.FirstOf({"Camera.fx", "Camera1.fx"}).exists()) return AddOrbSlam(root, sensors);
  if (IsVins(root)) return AddVins(root, sensors);
  if (IsOpenCvPair(root)) return AddOpenCvPair(root, sensors);
  if (CameraMatrixIn(root).exists()) return AddRosCamera(root, sensors);
  if (root["R"].exists() && root["T"].exists()) return AddOpenCvExtrinsics(root, sensors);
  return root.Error(
      "is not a calibration of Kalibr, EuRoC, ROS, OpenCV, ORB-SLAM, stella_vslam, VINS, Basalt, "
      "COLMAP, KITTI, a ZED, Record3D, Open3D or ScanNet, nor a 3x3 matrix");
}

absl::Status AddFile(const fs::path& path, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(std::string text, ReadText(path));
  if (absl::StartsWith(absl::StripLeadingAsciiWhitespace(text), "<")) {
    RECKON_ASSIGN_OR_RETURN(text, XmlAsYaml(path, text));
  } else {
    const IniFile ini(path, text);
    if (IsZed(ini)) return AddZed(ini, sensors);
    if (IsScanNet(ini)) return AddScanNet(ini, sensors);
    const TextTable table = ParseTable(path, text);
    if (IsKitti(table)) return AddKitti(path, table, sensors);
    if (IsOst(table)) return AddOst(path, table, sensors);
    if (IsColmap(table)) return AddColmap(table, sensors);
    if (const std::optional<YamlValue> matrix = BareMatrix(path, text))
      return AddBareMatrix(*matrix, sensors);
  }
  RECKON_ASSIGN_OR_RETURN(const YamlValue root, YamlValue::Parse(path, text));
  return AddSensors(root, sensors);
}

void FillIn(const v1::Rig& own, Sensors& sensors) {
  if (sensors.cameras.empty()) {
    for (const v1::Camera& camera : own.cameras()) sensors.Add(camera);
    // The file's body is not known to these cameras.
    sensors.body_from_imu.reset();
  }
  if (sensors.cameras.empty()) return;
  const Rigid body_from_first = sensors.body_from_cameras[0].value_or(Rigid());
  std::vector<v1::Transform> placed(own.extra_from_cam1().begin(), own.extra_from_cam1().end());
  if (own.has_cam2_from_cam1()) placed.insert(placed.begin(), own.cam2_from_cam1());
  for (size_t i = 1; i < std::min(sensors.cameras.size(), placed.size() + 1); ++i) {
    if (sensors.body_from_cameras[i]) continue;
    sensors.body_from_cameras[i] =
        body_from_first * ReadTransform(placed[i - 1]).value_or(Rigid()).Inverse();
  }
  if (!sensors.body_from_imu && own.has_imu()) {
    sensors.body_from_imu =
        body_from_first * ReadTransform(own.imu().camera_from_imu()).value_or(Rigid());
  }
}

absl::Status PickCameras(const fs::path& path, Sensors& sensors) {
  const std::vector<int>& picks = sensors.images.cameras;
  const int count = static_cast<int>(sensors.cameras.size());
  if (picks.empty()) return absl::OkStatus();
  if (std::ranges::max(picks) >= count) {
    if (count == std::ssize(picks)) return absl::OkStatus();
    return FileError(path, absl::StrCat("has no camera ", std::ranges::max(picks),
                                        " for --cameras: it describes ", count, ", from 0"));
  }
  // The first is the body where nothing says otherwise.
  sensors.body_from_cameras[0] = sensors.body_from_cameras[0].value_or(Rigid());
  const auto cameras = std::exchange(sensors.cameras, {});
  const auto poses = std::exchange(sensors.body_from_cameras, {});
  for (const int pick : picks) sensors.Add(cameras[pick], poses[pick]);
  return absl::OkStatus();
}

absl::StatusOr<v1::Rig> AssembleRig(const fs::path& path, Sensors& sensors) {
  FillIn(sensors.images.own_rig, sensors);
  if (sensors.cameras.empty())
    return FileError(path, "describes no camera; give the cameras' file as well");
  if (sensors.opencv_extrinsics) RECKON_RETURN_IF_ERROR(PlaceOpenCvPair(sensors));
  RECKON_RETURN_IF_ERROR(PickCameras(path, sensors));
  if (sensors.cameras.size() > Rig::kMaxCameras)
    return FileError(path, "makes more than eight cameras");
  v1::Rig rig;
  rig.mutable_cameras()->Add(sensors.cameras.begin(), sensors.cameras.end());
  const Rigid body_from_first = sensors.body_from_cameras[0].value_or(Rigid());
  bool is_turned = false;
  for (int i = 1; i < rig.cameras_size(); ++i) {
    const std::optional<Rigid>& body_from_camera = sensors.body_from_cameras[i];
    if (!body_from_camera) {
      return FileError(
          path, absl::StrCat("does not say where ",
                             i == 1 ? "the second camera" : absl::StrCat("camera ", i + 1),
                             " is against the first; if another file does, give that as well"));
    }
    const Rigid camera_from_first = body_from_camera->Inverse() * body_from_first;
    is_turned = is_turned || !camera_from_first.rotation.isIdentity(1e-6);
    Write(camera_from_first, CameraFromFirstIn(rig, i));
  }
  const bool is_distorted = std::ranges::any_of(
      sensors.cameras, [](const v1::Camera& camera) { return !camera.distortion().empty(); });
  if (sensors.images.rectified && (is_distorted || (is_turned && rig.cameras_size() == 2))) {
    return FileError(path,
                     "has no projection matrix for --rectified; give the rectified camera with "
                     "--intrinsics");
  }
  if (sensors.body_from_imu) {
    *rig.mutable_imu() = sensors.imu;
    Write(body_from_first.Inverse() * *sensors.body_from_imu,
          *rig.mutable_imu()->mutable_camera_from_imu());
  } else if (sensors.imu.has_gyroscope_noise_density()) {
    sensors.notices.emplace_back("no calibration says where the IMU is, so it is not used");
  }
  return rig;
}

}  // namespace

absl::StatusOr<v1::Rig> ReadCalibration(const std::vector<fs::path>& paths,
                                        const CalibratedImages& images, Notices* notices,
                                        std::optional<double>* depth_scale) {
  Sensors sensors{images};
  for (const fs::path& path : paths) RECKON_RETURN_IF_ERROR(AddFile(path, sensors));
  RECKON_ASSIGN_OR_RETURN(v1::Rig rig, AssembleRig(paths.back(), sensors));
  if (notices != nullptr)
    notices->insert(notices->end(), sensors.notices.begin(), sensors.notices.end());
  if (depth_scale != nullptr) *depth_scale = sensors.depth_scale;
  return rig;
}

}  // namespace reckon::files
