#include "reckon/client/calibration/calibration.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/kitti.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

// Adds what a parsed YAML or JSON file describes.
absl::Status AddSensors(const YamlValue& root, Sensors& sensors) {
  if (root["cam0"].exists() || root["imu0"].exists()) {
    for (const char* name : {"cam0", "cam1"}) {
      if (root[name].exists()) RECKON_RETURN_IF_ERROR(AddKalibrCamera(root[name], sensors));
    }
    return root["imu0"].exists() ? AddImu(root["imu0"], sensors) : absl::OkStatus();
  }
  if (root["intrinsics"].exists()) return AddKalibrCamera(root, sensors);
  if (root["gyroscope_noise_density"].exists()) return AddImu(root, sensors);
  if (root.FirstOf({"Camera.fx", "Camera1.fx"}).exists()) return AddOrbSlam(root, sensors);
  if (root["model_type"].exists()) return AddCamodocal(root, sensors);
  if (root.FirstOf({"M1", "K1"}).exists()) return AddOpenCvPair(root, sensors);
  const YamlValue matrix = root.FirstOf({"camera_matrix", "cameraMatrix", "K", "k"});
  if (!matrix.exists())
    return root.Error("is not a calibration of Kalibr, ROS, OpenCV, ORB-SLAM, EuRoC or KITTI");
  return AddRosCamera(root, matrix, sensors);
}

bool IsKitti(const std::string& text) {
  return absl::StrContains("\n" + text, "\nP0:") || absl::StrContains(text, "P_rect_00");
}

}  // namespace

absl::StatusOr<v1::Rig> ReadCalibration(const std::vector<fs::path>& paths) {
  Sensors sensors;
  for (const fs::path& path : paths) {
    RECKON_ASSIGN_OR_RETURN(std::string text, ReadText(path));
    if (IsKitti(text) && paths.size() == 1) return ReadKittiCalibration(path, 0);
    if (absl::StartsWith(absl::StripLeadingAsciiWhitespace(text), "<")) {
      RECKON_ASSIGN_OR_RETURN(text, XmlAsYaml(path, text));
    }
    RECKON_ASSIGN_OR_RETURN(const YamlValue root, YamlValue::Parse(path, text));
    RECKON_RETURN_IF_ERROR(AddSensors(root, sensors));
  }
  if (sensors.cameras.empty())
    return FileError(paths.back(),
                     "describes an IMU and no camera; give the cameras' file as well");
  if (sensors.cameras.size() > 2) return FileError(paths.back(), "makes more than two cameras");
  v1::Rig rig;
  rig.mutable_cameras()->Add(sensors.cameras.begin(), sensors.cameras.end());
  const Rigid body_from_first = sensors.body_from_cameras[0].value_or(Rigid());
  if (sensors.cameras.size() == 2) {
    const std::optional<Rigid>& body_from_second = sensors.body_from_cameras[1];
    if (!body_from_second)
      return FileError(paths.back(), "does not say where the second camera is against the first");
    Write(body_from_second->Inverse() * body_from_first, *rig.mutable_cam2_from_cam1());
  }
  if (sensors.body_from_imu) {
    *rig.mutable_imu() = sensors.imu;
    Write(body_from_first.Inverse() * *sensors.body_from_imu,
          *rig.mutable_imu()->mutable_camera_from_imu());
  }
  return rig;
}

absl::StatusOr<std::string> FitToImage(int width, int height, v1::Camera& camera) {
  std::string notice;
  if (camera.width() > 0 && camera.height() > 0 &&
      (camera.width() != width || camera.height() != height)) {
    const double scale_x = static_cast<double>(width) / camera.width();
    const double scale_y = static_cast<double>(height) / camera.height();
    const std::string sizes =
        absl::StrFormat("the calibration is for %dx%d and the images are %dx%d", camera.width(),
                        camera.height(), width, height);
    // Either side may have been rounded to a whole pixel.
    if (std::abs(scale_x / scale_y - 1) > 0.6 / width + 0.6 / height) {
      return absl::InvalidArgumentError(sizes +
                                        ": the aspect ratios differ, so it cannot be scaled");
    }
    camera.set_fx(camera.fx() * scale_x);
    camera.set_fy(camera.fy() * scale_y);
    camera.set_cx((camera.cx() + 0.5) * scale_x - 0.5);
    camera.set_cy((camera.cy() + 0.5) * scale_y - 0.5);
    notice = sizes + absl::StrFormat(", so it was scaled by %.4g", scale_x);
  }
  camera.set_width(width);
  camera.set_height(height);
  return notice;
}

}  // namespace reckon::files
