#include "reckon/client/calibration/sensors.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/base/field_error.h"

namespace reckon::files {

void Sensors::Add(v1::Camera camera, const std::optional<Rigid>& body_from_camera) {
  cameras.push_back(std::move(camera));
  body_from_cameras.push_back(body_from_camera);
}

void Sensors::SetImuTimeOffset(double seconds) {
  imu.set_time_offset_ns(std::llround(std::clamp(seconds, -9e9, 9e9) * 1e9));
}

Rigid ToTheRight(double metres) { return {Matrix3::Identity(), {metres, 0, 0}}; }

absl::StatusOr<Numbers> OptionalNumbers(const YamlValue& value) {
  return value.exists() ? value.Numbers() : Numbers();
}

absl::StatusOr<std::optional<Rigid>> OptionalTransform(const YamlValue& value) {
  if (!value.exists()) return std::nullopt;
  return value.Transform();
}

absl::StatusOr<Matrix3> ReadRotation(const YamlValue& value) {
  RECKON_ASSIGN_OR_RETURN(const Numbers rows, value.Numbers(9));
  const Matrix3 rotation = Matrix3(rows.data()).transpose();
  if (!rotation.isUnitary(0.01) || rotation.determinant() < 0)
    return value.Error("is not a rotation");
  return Eigen::Quaterniond(rotation).normalized().toRotationMatrix();
}

absl::StatusOr<Numbers> Scalars(const YamlValue& parent, const std::string& prefix,
                                const std::vector<std::string>& keys, size_t required) {
  Numbers numbers(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    if (i >= required && !parent[prefix + keys[i]].exists()) continue;
    RECKON_ASSIGN_OR_RETURN(numbers[i], parent[prefix + keys[i]].Number());
  }
  return numbers;
}

absl::Status AddDepthScale(const YamlValue& value, Sensors& sensors) {
  if (!value.exists()) return absl::OkStatus();
  RECKON_ASSIGN_OR_RETURN(const double scale, value.Number());
  // Settings for ROS topics say 1, of floats in metres. No sensor counts whole metres.
  if (scale > 1) sensors.depth_scale = scale;
  return absl::OkStatus();
}

absl::Status AddImuNoise(const YamlValue& parent, const std::vector<std::string>& keys,
                         Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers noise, Scalars(parent, "", keys, 4));
  sensors.imu.set_gyroscope_noise_density(noise[0]);
  sensors.imu.set_gyroscope_random_walk(noise[1]);
  sensors.imu.set_accelerometer_noise_density(noise[2]);
  sensors.imu.set_accelerometer_random_walk(noise[3]);
  return absl::OkStatus();
}

}  // namespace reckon::files
