#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/rectification.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<v1::Camera> OrbSlamCamera(const YamlValue& root, const std::string& prefix) {
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "Camera.", {"width", "height"}, 0));
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensNamed(root["Camera.type"]));
  RECKON_ASSIGN_OR_RETURN(v1::Camera camera, CameraOfKeys(size, root, prefix, lens));
  if (root["Camera.type"].Text() == "Rectified") {
    camera.clear_distortion_model();
    camera.clear_distortion();
  }
  return camera;
}

// Where the settings have LEFT and RIGHT, those are the cameras that took the images, and "Camera"
// is what ORB-SLAM rectifies them to.
absl::Status AddOrbSlamSide(const YamlValue& root, const std::string& side, Projection rectified,
                            Sensors& sensors) {
  Rectification raw{root[side + "K"], root[side + "D"], root[side + "R"]};
  RECKON_ASSIGN_OR_RETURN(raw.size, Scalars(root, side, {"width", "height"}, 0));
  if (root[side + "P"].exists()) {
    RECKON_ASSIGN_OR_RETURN(const Projection own, ReadProjection(raw.size, root[side + "P"]));
    rectified.camera = own.camera;
    if (rectified.position.isZero()) rectified.position = own.position;
  }
  return AddRawOrRectified(raw, rectified, sensors);
}

YamlValue DepthFactorIn(const YamlValue& root) {
  return root.FirstOf({"DepthMapFactor", "RGBD.DepthMapFactor"});
}

absl::Status AddOrbSlamCameras(const YamlValue& root, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(
      const v1::Camera first,
      OrbSlamCamera(root, root["Camera1.fx"].exists() ? "Camera1." : "Camera."));
  RECKON_ASSIGN_OR_RETURN(const Numbers baseline, Scalars(root, "", {"Stereo.b", "Camera.bf"}, 0));
  const double metres = baseline[0] > 0 ? baseline[0] : baseline[1] / first.fx();
  if (root.FirstOf({"LEFT.K", "RIGHT.K"}).exists()) {
    RECKON_RETURN_IF_ERROR(AddOrbSlamSide(root, "LEFT.", {first, Vector3::Zero()}, sensors));
    return AddOrbSlamSide(root, "RIGHT.", {first, {metres, 0, 0}}, sensors);
  }
  sensors.Add(first, Rigid());
  if (root["Camera2.fx"].exists() && root["Camera.type"].Text() != "Rectified") {
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, root.FirstOf({"Stereo.T_c1_c2", "Tlr"}).Transform());
    RECKON_ASSIGN_OR_RETURN(const v1::Camera second, OrbSlamCamera(root, "Camera2."));
    sensors.Add(second, pose);
  } else if (metres > 0 && !DepthFactorIn(root).exists()) {
    sensors.Add(first, ToTheRight(metres));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status AddOrbSlam(const YamlValue& root, Sensors& sensors) {
  RECKON_RETURN_IF_ERROR(AddOrbSlamCameras(root, sensors));
  RECKON_RETURN_IF_ERROR(AddDepthScale(DepthFactorIn(root), sensors));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> imu_from_camera,
                          OptionalTransform(root.FirstOf({"IMU.T_b_c1", "Tbc"})));
  if (!imu_from_camera) return absl::OkStatus();
  // The shipped settings place the IMU against the raw camera.
  Rigid body_from_camera;
  if (root["LEFT.R"].exists()) {
    RECKON_ASSIGN_OR_RETURN(body_from_camera.rotation, ReadRotation(root["LEFT.R"]));
  }
  sensors.body_from_imu = body_from_camera * imu_from_camera->Inverse();
  return AddImuNoise(root, {"IMU.NoiseGyro", "IMU.GyroWalk", "IMU.NoiseAcc", "IMU.AccWalk"},
                     sensors);
}

}  // namespace reckon::files
