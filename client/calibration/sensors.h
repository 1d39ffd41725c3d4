#pragma once

#include <optional>
#include <vector>

#include "reckon/client/calibration/calibration.h"
#include "reckon/client/text/yaml_file.h"

// What the readers of the formats share.
namespace reckon::files {

using Numbers = std::vector<double>;

// The sensors found so far, placed in whatever body frame the files use.
struct Sensors {
  CalibratedImages images;
  std::vector<v1::Camera> cameras;
  std::vector<std::optional<Rigid>> body_from_cameras;
  std::optional<Rigid> body_from_imu;
  v1::Imu imu;
  std::optional<YamlValue> opencv_extrinsics;
  std::optional<double> depth_scale;
  Notices notices;

  void Add(v1::Camera camera, const std::optional<Rigid>& body_from_camera = std::nullopt);
  // The IMU's clock minus the first camera's.
  void SetImuTimeOffset(double seconds);
};

// The pose of a rectified pair's second camera in the first one's frame.
Rigid ToTheRight(double metres);

// These two are empty where the value is missing.
absl::StatusOr<Numbers> OptionalNumbers(const YamlValue& value);
absl::StatusOr<std::optional<Rigid>> OptionalTransform(const YamlValue& value);

absl::StatusOr<Matrix3> ReadRotation(const YamlValue& value);

// Each key after `prefix`; those from `required` on may be missing, and are then zero.
absl::StatusOr<Numbers> Scalars(const YamlValue& parent, const std::string& prefix,
                                const std::vector<std::string>& keys, size_t required);

// Takes the units of depth to a metre, where the value is there.
absl::Status AddDepthScale(const YamlValue& value, Sensors& sensors);

// `keys` name the gyroscope's noise density and random walk, and then the accelerometer's.
absl::Status AddImuNoise(const YamlValue& parent, const std::vector<std::string>& keys,
                         Sensors& sensors);

}  // namespace reckon::files
