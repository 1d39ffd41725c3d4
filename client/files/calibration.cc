#include "reckon/client/files/calibration.h"

#include <opencv2/core.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "reckon/client/files/calibration_formats.h"
#include "reckon/client/files/layouts.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

// The numbers and matrices of an OpenCV XML file, as the YAML that holds the same.
absl::StatusOr<std::string> XmlAsYaml(const fs::path& path, const std::string& text) {
  std::string yaml;
  try {
    // The text is UTF-8 by now, whatever its declaration says.
    const size_t root = text.find("<opencv_storage");
    if (root == std::string::npos) return FileError(path, "is XML, but not OpenCV's");
    const cv::FileStorage storage("<?xml version=\"1.0\"?>\n" + text.substr(root) + "\n",
                                  cv::FileStorage::READ | cv::FileStorage::MEMORY);
    for (const cv::FileNode& node : storage.root()) {
      if (node.isInt() || node.isReal())
        absl::StrAppendFormat(&yaml, "%s: %.17g\n", node.name(), node.real());
      if (!node.isMap()) continue;
      yaml += node.name() + ": [";
      for (const cv::FileNode& value : node["data"])
        yaml += value.isString() ? "text," : absl::StrFormat("%.17g,", value.real());
      yaml += "]\n";
    }
  } catch (const cv::Exception& error) {
    return FileError(path,
                     "is not valid OpenCV XML: " + error.func.substr(error.func.rfind('(') + 1));
  }
  return yaml;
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
