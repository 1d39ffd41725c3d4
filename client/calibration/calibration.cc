#include "reckon/client/calibration/calibration.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"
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
  if (sensors.cameras.size() == 2 && !sensors.body_from_cameras[1] && own.has_cam2_from_cam1()) {
    sensors.body_from_cameras[1] =
        body_from_first * ReadTransform(own.cam2_from_cam1()).value_or(Rigid()).Inverse();
  }
  if (!sensors.body_from_imu && own.has_imu()) {
    sensors.body_from_imu =
        body_from_first * ReadTransform(own.imu().camera_from_imu()).value_or(Rigid());
  }
}

absl::StatusOr<v1::Rig> AssembleRig(const fs::path& path, Sensors& sensors) {
  FillIn(sensors.images.own_rig, sensors);
  if (sensors.cameras.empty())
    return FileError(path, "describes no camera; give the cameras' file as well");
  if (sensors.cameras.size() > 2) return FileError(path, "makes more than two cameras");
  if (sensors.opencv_extrinsics) RECKON_RETURN_IF_ERROR(PlaceOpenCvPair(sensors));
  v1::Rig rig;
  rig.mutable_cameras()->Add(sensors.cameras.begin(), sensors.cameras.end());
  const Rigid body_from_first = sensors.body_from_cameras[0].value_or(Rigid());
  Rigid second_from_first;
  if (sensors.cameras.size() == 2) {
    const std::optional<Rigid>& body_from_second = sensors.body_from_cameras[1];
    if (!body_from_second) {
      return FileError(path,
                       "does not say where the second camera is against the first; if another "
                       "file does, give that as well");
    }
    second_from_first = body_from_second->Inverse() * body_from_first;
    Write(second_from_first, *rig.mutable_cam2_from_cam1());
  }
  const bool is_distorted = std::ranges::any_of(
      sensors.cameras, [](const v1::Camera& camera) { return !camera.distortion().empty(); });
  if (sensors.images.rectified && (is_distorted || !second_from_first.rotation.isIdentity(1e-6))) {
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
