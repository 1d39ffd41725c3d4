#pragma once

#include "reckon/client/calibration/sensors.h"

// The reader of each format that is parsed as YAML. Each adds what it finds to `sensors`.
namespace reckon::files {

// Kalibr's imu.yaml, or EuRoC's.
absl::Status AddImu(const YamlValue& imu, Sensors& sensors);

// One camera of a Kalibr chain, or EuRoC's sensor.yaml.
absl::Status AddKalibrCamera(const YamlValue& camera, Sensors& sensors);

// A ROS camera_info, or one camera of OpenCV's FileStorage.
absl::Status AddRosCamera(const YamlValue& root, const YamlValue& matrix, Sensors& sensors);

// The numbers and matrices of an OpenCV XML file, as the YAML that holds the same.
absl::StatusOr<std::string> XmlAsYaml(const fs::path& path, const std::string& text);

// As OpenCV's stereo calibration sample writes it.
absl::Status AddOpenCvPair(const YamlValue& root, Sensors& sensors);

// The settings of ORB-SLAM2 or ORB-SLAM3.
absl::Status AddOrbSlam(const YamlValue& root, Sensors& sensors);

// As VINS writes it.
absl::Status AddCamodocal(const YamlValue& root, Sensors& sensors);

}  // namespace reckon::files
