#include "reckon/client/calibration/sensors.h"

#include "absl/strings/ascii.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status Unsupported(const YamlValue& model) {
  return model.Error(
      "'" + model.Text() +
      "' is not a supported model; there are pinhole, radial-tangential and equidistant");
}

absl::Status AddCamera(const Numbers& size, const Numbers& k, Numbers distortion,
                       const YamlValue& model, bool fisheye,
                       const std::optional<Rigid>& body_from_camera, Sensors& sensors) {
  const std::string name = absl::AsciiStrToLower(model.Text());
  const auto is_one_of = [&name](std::initializer_list<const char*> names) {
    return std::ranges::count(names, name) > 0;
  };
  fisheye = fisheye || is_one_of({"equidistant", "equi", "fisheye", "kannalabrandt8"});
  if (!fisheye && !is_one_of({"", "none", "radtan", "radial-tangential", "plumb_bob",
                              "rational_polynomial", "pinhole", "rectified"})) {
    return Unsupported(model);
  }
  while (!distortion.empty() && distortion.back() == 0) distortion.pop_back();
  if (distortion.size() > (fisheye ? 4 : 8)) {
    return model.Error(fisheye
                           ? "is equidistant, which has 4 coefficients"
                           : "has thin-prism or tilt coefficients, a model that is not supported");
  }
  if (fisheye || !distortion.empty())
    distortion.resize(distortion.size() > 5 ? 8 : std::max<size_t>(distortion.size(), 4));
  v1::Camera& camera = sensors.cameras.emplace_back();
  camera.set_width(static_cast<int>(std::clamp(size[0], 0.0, 1e6)));
  camera.set_height(static_cast<int>(std::clamp(size[1], 0.0, 1e6)));
  camera.set_fx(k[0]);
  camera.set_fy(k[1]);
  camera.set_cx(k[2]);
  camera.set_cy(k[3]);
  if (!distortion.empty())
    camera.set_distortion_model(fisheye ? v1::DISTORTION_MODEL_EQUIDISTANT
                                        : v1::DISTORTION_MODEL_RADIAL_TANGENTIAL);
  camera.mutable_distortion()->Add(distortion.begin(), distortion.end());
  sensors.body_from_cameras.push_back(body_from_camera);
  return absl::OkStatus();
}

absl::StatusOr<Numbers> OptionalNumbers(const YamlValue& value) {
  return value.exists() ? value.Numbers() : Numbers();
}

absl::StatusOr<std::optional<Rigid>> OptionalTransform(const YamlValue& value) {
  if (!value.exists()) return std::nullopt;
  return value.Transform();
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

absl::Status AddImuNoise(const YamlValue& parent, const std::vector<std::string>& keys,
                         Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers noise, Scalars(parent, "", keys, 4));
  sensors.imu.set_gyroscope_noise_density(noise[0]);
  sensors.imu.set_gyroscope_random_walk(noise[1]);
  sensors.imu.set_accelerometer_noise_density(noise[2]);
  sensors.imu.set_accelerometer_random_walk(noise[3]);
  return absl::OkStatus();
}

absl::Status AddMatrixCamera(const YamlValue& root, const YamlValue& matrix,
                             const YamlValue& coefficients, const std::optional<Rigid>& pose,
                             Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers k, matrix.Numbers(9));
  RECKON_ASSIGN_OR_RETURN(const Numbers distortion, OptionalNumbers(coefficients));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, root["width"].exists() ? "" : "image_",
                                                      {"width", "height"}, 0));
  return AddCamera(size, {k[0], k[4], k[2], k[5]}, distortion, root["distortion_model"],
                   root["fisheye_model"].Text() == "1", pose, sensors);
}

}  // namespace reckon::files
