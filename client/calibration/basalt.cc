#include <algorithm>

#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<v1::Camera> ReadBasaltLens(const YamlValue& camera, const Numbers& size) {
  const YamlValue values = camera["intrinsics"];
  const std::string type = camera["camera_type"].Text();
  RECKON_ASSIGN_OR_RETURN(const Numbers k, Scalars(values, "", {"fx", "fy", "cx", "cy"}, 4));
  if (type == "pinhole") return MakeCamera(size, k);
  if (type == "kb4") return CameraOfKeys(size, values, "", Lens::kEquidistant);
  if (type == "pinhole-radtan8") {
    RECKON_ASSIGN_OR_RETURN(
        const Numbers coefficients,
        Scalars(values, "", {"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}, 8));
    return MakeCamera(size, k, Lens::kRadialTangential, coefficients);
  }
  if (type != "ds" && type != "eucm" && type != "ucm")
    return camera["camera_type"].Error(UnsupportedModel(type));
  RECKON_ASSIGN_OR_RETURN(const double alpha, values["alpha"].Number());
  if (type == "ucm") return ExtendedUnifiedCamera(size, k, alpha, 1);
  RECKON_ASSIGN_OR_RETURN(const double other, values[type == "ds" ? "xi" : "beta"].Number());
  return type == "ds" ? DoubleSphereCamera(size, k, other, alpha)
                      : ExtendedUnifiedCamera(size, k, alpha, other);
}

absl::StatusOr<Rigid> ReadBasaltPose(const YamlValue& pose) {
  RECKON_ASSIGN_OR_RETURN(const Numbers values,
                          Scalars(pose, "", {"px", "py", "pz", "qx", "qy", "qz", "qw"}, 7));
  const std::optional<Rigid> transform = TransformFromSeven(values);
  if (!transform) return pose.Error("has a quaternion whose length is not 1");
  return *transform;
}

absl::Status AddBasaltImu(const YamlValue& calibration, Sensors& sensors) {
  sensors.body_from_imu = Rigid();
  RECKON_ASSIGN_OR_RETURN(const Numbers offset,
                          Scalars(calibration, "", {"cam_time_offset_ns"}, 0));
  sensors.SetImuTimeOffset(1e-9 * offset[0]);
  // One value for each axis. The largest stands for all.
  YamlValue noise = YamlValue::EmptyMap(calibration.path());
  const std::vector<std::string> keys = {"gyro_noise_std", "gyro_bias_std", "accel_noise_std",
                                         "accel_bias_std"};
  for (const std::string& key : keys) {
    RECKON_ASSIGN_OR_RETURN(const Numbers axes, OptionalNumbers(calibration[key]));
    if (axes.empty()) return absl::OkStatus();
    noise.Set(key, Numbers{std::ranges::max(axes)});
  }
  return AddImuNoise(noise, keys, sensors);
}

}  // namespace

absl::Status AddBasalt(const YamlValue& calibration, Sensors& sensors) {
  const std::vector<YamlValue> lenses = calibration["intrinsics"].Items();
  const std::vector<YamlValue> sizes = calibration["resolution"].Items();
  const std::vector<YamlValue> poses = calibration["T_imu_cam"].Items();
  if (lenses.empty() || sizes.size() != lenses.size() || poses.size() != lenses.size())
    return calibration.Error("should list intrinsics, a resolution and T_imu_cam for each camera");
  const size_t first = sensors.cameras.size();
  for (const size_t i : CamerasOfTopics(std::vector<std::string>(lenses.size()), sensors)) {
    RECKON_ASSIGN_OR_RETURN(const Numbers size, sizes[i].Numbers(2));
    RECKON_ASSIGN_OR_RETURN(v1::Camera lens, ReadBasaltLens(lenses[i], size));
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, ReadBasaltPose(poses[i]));
    sensors.Add(std::move(lens), pose);
  }
  for (const char* key : {"calib_accel_bias", "calib_gyro_bias", "vignette"}) {
    const absl::StatusOr<Numbers> values = OptionalNumbers(calibration[key]);
    if (!values.ok() || std::ranges::any_of(*values, [](double value) { return value != 0; }))
      sensors.notices.push_back(std::string("Basalt's ") + key + " is not used");
  }
  // Calibrating the cameras alone leaves the first where the IMU would be.
  if (sensors.body_from_cameras[first]->Minus(Rigid()).isZero(1e-12)) return absl::OkStatus();
  return AddBasaltImu(calibration, sensors);
}

}  // namespace reckon::files
