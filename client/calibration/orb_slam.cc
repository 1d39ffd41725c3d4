#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::Status AddOrbSlamCamera(const YamlValue& root, const std::string& prefix, const Rigid& pose,
                              Sensors& sensors) {
  const bool fisheye = root["Camera.type"].Text() == "KannalaBrandt8";
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "Camera.", {"width", "height"}, 0));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, Scalars(root, prefix, {"fx", "fy", "cx", "cy"}, 4));
  using Keys = std::vector<std::string>;
  RECKON_ASSIGN_OR_RETURN(
      const Numbers distortion,
      Scalars(root, prefix,
              fisheye ? Keys{"k1", "k2", "k3", "k4"} : Keys{"k1", "k2", "p1", "p2", "k3"}, 0));
  return AddCamera(size, k, distortion, root["Camera.type"], fisheye, pose, sensors);
}

}  // namespace

absl::Status AddOrbSlam(const YamlValue& root, Sensors& sensors) {
  const std::string first = root["Camera1.fx"].exists() ? "Camera1." : "Camera.";
  RECKON_RETURN_IF_ERROR(AddOrbSlamCamera(root, first, Rigid(), sensors));
  RECKON_ASSIGN_OR_RETURN(const Numbers baseline, Scalars(root, "", {"Stereo.b", "Camera.bf"}, 0));
  if (root["Camera2.fx"].exists()) {
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, root.FirstOf({"Stereo.T_c1_c2", "Tlr"}).Transform());
    RECKON_RETURN_IF_ERROR(AddOrbSlamCamera(root, "Camera2.", pose, sensors));
  } else if (baseline[0] + baseline[1] > 0 &&
             !root.FirstOf({"DepthMapFactor", "RGBD.DepthMapFactor"}).exists()) {
    const double metres = baseline[0] > 0 ? baseline[0] : baseline[1] / sensors.cameras.back().fx();
    RECKON_RETURN_IF_ERROR(
        AddOrbSlamCamera(root, first, {Matrix3::Identity(), {metres, 0, 0}}, sensors));
  }
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> imu_from_camera,
                          OptionalTransform(root.FirstOf({"IMU.T_b_c1", "Tbc"})));
  if (!imu_from_camera) return absl::OkStatus();
  sensors.body_from_imu = imu_from_camera->Inverse();
  return AddImuNoise(root, {"IMU.NoiseGyro", "IMU.GyroWalk", "IMU.NoiseAcc", "IMU.AccWalk"},
                     sensors);
}

}  // namespace reckon::files
