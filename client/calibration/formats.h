#pragma once

#include "reckon/client/calibration/sensors.h"
#include "reckon/client/text/ini_file.h"
#include "reckon/client/text/text_table.h"

// The reader of each format. Each adds what it finds to `sensors`.
namespace reckon::files {

// Which of a file's cameras took the images, by the topic that it has `named` for each. Otherwise
// they are its first two, or all where `images.cameras` is to pick.
std::vector<size_t> CamerasOfTopics(const std::vector<std::string>& named, Sensors& sensors);

// Kalibr's camchain or IMU result.
std::vector<YamlValue> KalibrCameras(const YamlValue& root);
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

// The main file of VINS-Mono or VINS-Fusion, or one of their camera files.
bool IsVins(const YamlValue& root);
std::vector<std::string> VinsTopics(const YamlValue& root);
absl::Status AddVins(const YamlValue& root, Sensors& sensors);

// What is under `value0` in Basalt's calibration.json.
absl::Status AddBasalt(const YamlValue& calibration, Sensors& sensors);

// A ZED's factory file, SN<serial>.conf.
bool IsZed(const IniFile& file);
absl::Status AddZed(const IniFile& file, Sensors& sensors);

// A ScanNet scene's text file, or the _info.txt of its export.
bool IsScanNet(const IniFile& file);
absl::Status AddScanNet(const IniFile& file, Sensors& sensors);

// Record3D's metadata, or Open3D's intrinsics. Both list the camera matrix by columns.
bool IsMatrixByColumns(const YamlValue& root);
absl::Status AddMatrixByColumns(const YamlValue& root, Sensors& sensors);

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
