#pragma once

#include <optional>
#include <vector>

#include "reckon/client/text/yaml_file.h"
#include "reckon/v1/geometry.pb.h"

// What the readers of the YAML formats share.
namespace reckon::files {

using Numbers = std::vector<double>;

// The sensors found so far, placed in whatever body frame the files use.
struct Sensors {
  std::vector<v1::Camera> cameras;
  std::vector<std::optional<Rigid>> body_from_cameras;
  std::optional<Rigid> body_from_imu;
  v1::Imu imu;
};

// The error for a camera model that Reckon lacks.
absl::Status Unsupported(const YamlValue& model);

// `k` is fx, fy, cx, cy. `model` may be missing, which means radial-tangential unless `fisheye` is
// set.
absl::Status AddCamera(const Numbers& size, const Numbers& k, Numbers distortion,
                       const YamlValue& model, bool fisheye,
                       const std::optional<Rigid>& body_from_camera, Sensors& sensors);

// These two are empty where the value is missing.
absl::StatusOr<Numbers> OptionalNumbers(const YamlValue& value);

absl::StatusOr<std::optional<Rigid>> OptionalTransform(const YamlValue& value);

// Each key after `prefix`; those from `required` on may be missing, and are then zero.
absl::StatusOr<Numbers> Scalars(const YamlValue& parent, const std::string& prefix,
                                const std::vector<std::string>& keys, size_t required);

// `keys` name the gyroscope's noise density and random walk, and then the accelerometer's.
absl::Status AddImuNoise(const YamlValue& parent, const std::vector<std::string>& keys,
                         Sensors& sensors);

// ROS camera_info and OpenCV's FileStorage both hold a 3x3 matrix and a list of coefficients.
absl::Status AddMatrixCamera(const YamlValue& root, const YamlValue& matrix,
                             const YamlValue& coefficients, const std::optional<Rigid>& pose,
                             Sensors& sensors);

}  // namespace reckon::files
