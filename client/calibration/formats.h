#pragma once

#include "reckon/client/calibration/sensors.h"
#include "reckon/client/text/text_table.h"

// The reader of each format. Each adds what it finds to `sensors`.
namespace reckon::files {

// Kalibr's camchain or IMU result.
absl::Status AddKalibrChain(const YamlValue& root, Sensors& sensors);
// One camera of a Kalibr chain, or EuRoC's sensor.yaml.
absl::Status AddKalibrCamera(const YamlValue& camera, Sensors& sensors);
// Kalibr's imu.yaml, or EuRoC's.
absl::Status AddImu(const YamlValue& imu, Sensors& sensors);

// A ROS camera_info, or one camera of OpenCV's FileStorage.
YamlValue CameraMatrixIn(const YamlValue& root);
absl::Status AddRosCamera(const YamlValue& root, Sensors& sensors);

// The ost.txt of ROS's calibrator, with one camera or two.
bool IsOst(const TextTable& table);
absl::Status AddOst(const fs::path& path, const TextTable& table, Sensors& sensors);

// An OpenCV XML file, as the YAML that holds the same.
absl::StatusOr<std::string> XmlAsYaml(const fs::path& path, const std::string& text);

// As OpenCV's stereo calibration sample writes it. The extrinsics may be in a file of their own, so
// they are applied once all files have been read.
bool IsOpenCvPair(const YamlValue& root);
absl::Status AddOpenCvPair(const YamlValue& root, Sensors& sensors);
absl::Status AddOpenCvExtrinsics(const YamlValue& root, Sensors& sensors);
absl::Status PlaceOpenCvPair(Sensors& sensors);

// The settings of ORB-SLAM2 or ORB-SLAM3.
absl::Status AddOrbSlam(const YamlValue& root, Sensors& sensors);

// The configuration of stella_vslam or OpenVSLAM, with nested or dotted keys.
absl::Status AddStellaVslam(const YamlValue& root, Sensors& sensors);

// As VINS writes it.
absl::Status AddCamodocal(const YamlValue& root, Sensors& sensors);

// The calib.txt of the odometry benchmark, or the calib_cam_to_cam.txt of raw drives.
bool IsKitti(const TextTable& table);
absl::Status AddKitti(const fs::path& path, const TextTable& table, Sensors& sensors);

// cameras.txt.
bool IsColmap(const TextTable& table);
absl::Status AddColmap(const TextTable& table, Sensors& sensors);

// Empty unless the text is a matrix and nothing else.
std::optional<YamlValue> BareMatrix(const fs::path& path, const std::string& text);
absl::Status AddBareMatrix(const YamlValue& matrix, Sensors& sensors);

}  // namespace reckon::files
