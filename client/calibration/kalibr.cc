#include <cmath>

#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status AddImu(const YamlValue& imu, Sensors& sensors) {
  if (imu["T_BS"].exists()) {
    RECKON_ASSIGN_OR_RETURN(sensors.body_from_imu, imu["T_BS"].Transform());
  }
  return AddImuNoise(imu,
                     {"gyroscope_noise_density", "gyroscope_random_walk",
                      "accelerometer_noise_density", "accelerometer_random_walk"},
                     sensors);
}

absl::Status AddKalibrCamera(const YamlValue& camera, Sensors& sensors) {
  if (camera["camera_model"].exists() && camera["camera_model"].Text() != "pinhole")
    return Unsupported(camera["camera_model"]);
  RECKON_ASSIGN_OR_RETURN(const Numbers size, camera["resolution"].Numbers(2));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, camera["intrinsics"].Numbers(4));
  RECKON_ASSIGN_OR_RETURN(
      const Numbers distortion,
      camera.FirstOf({"distortion_coeffs", "distortion_coefficients"}).Numbers());
  RECKON_ASSIGN_OR_RETURN(std::optional<Rigid> pose,
                          OptionalTransform(camera.FirstOf({"T_BS", "T_imu_cam"})));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> from_imu,
                          OptionalTransform(camera["T_cam_imu"]));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> from_last,
                          OptionalTransform(camera["T_cn_cnm1"]));
  if (from_imu) pose = from_imu->Inverse();
  if (from_imu || camera["T_imu_cam"].exists()) sensors.body_from_imu = Rigid();
  if (from_last && !sensors.cameras.empty())
    pose = sensors.body_from_cameras.back().value_or(Rigid()) * from_last->Inverse();
  RECKON_ASSIGN_OR_RETURN(const Numbers shift, Scalars(camera, "", {"timeshift_cam_imu"}, 0));
  if (sensors.cameras.empty())
    sensors.imu.set_time_offset_ns(std::llround(std::clamp(shift[0], -9e9, 9e9) * 1e9));
  return AddCamera(size, k, distortion, camera["distortion_model"], false, pose, sensors);
}

}  // namespace reckon::files
