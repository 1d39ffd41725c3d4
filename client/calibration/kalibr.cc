#include <algorithm>
#include <cmath>

#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status AddKalibrChain(const YamlValue& root, Sensors& sensors) {
  for (const char* name : {"cam0", "cam1"}) {
    if (root[name].exists()) RECKON_RETURN_IF_ERROR(AddKalibrCamera(root[name], sensors));
  }
  if (root["cam2"].exists())
    sensors.notices.emplace_back("of the chain only cam0 and cam1 are used");
  return root["imu0"].exists() ? AddImu(root["imu0"], sensors) : absl::OkStatus();
}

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
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensIn(camera));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, camera["resolution"].Numbers(2));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, camera["intrinsics"].Numbers(4));
  const YamlValue coefficients = camera.FirstOf({"distortion_coeffs", "distortion_coefficients"});
  if (!coefficients.exists()) return coefficients.Error("is missing");
  RECKON_ASSIGN_OR_RETURN(v1::Camera calibrated, CameraOfList(size, k, lens, coefficients));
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
  sensors.Add(std::move(calibrated), pose);
  return absl::OkStatus();
}

}  // namespace reckon::files
