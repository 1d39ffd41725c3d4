#include "reckon/core/geometry/rig.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon {
namespace {

// Smaller images have no room for a descriptor or a pyramid.
constexpr int kMinImageSide = 64;

absl::Status CheckTransform(const Rigid& transform) {
  const Matrix3 product = transform.rotation.transpose() * transform.rotation;
  if (!product.isApprox(Matrix3::Identity(), 1e-4) || !(transform.rotation.determinant() > 0)) {
    return FieldError("rotation", "is not a rotation");
  }
  if (!(transform.translation.norm() < 1e4)) {
    return FieldError("translation", "must be finite and in metres");
  }
  return absl::OkStatus();
}

absl::Status CheckImage(const Camera& camera) {
  const Intrinsics& intrinsics = camera.intrinsics();
  const double width = camera.width();
  const double height = camera.height();
  RECKON_RETURN_IF_ERROR(CheckRange("width", width, kMinImageSide, 1 << 15));
  RECKON_RETURN_IF_ERROR(CheckRange("height", height, kMinImageSide, 1 << 15));
  if (intrinsics.fx < 0.05 * width || intrinsics.fy < 0.05 * height) {
    return FieldError(intrinsics.fx < 0.05 * width ? "fx" : "fy",
                      "is too small for this image: give the focal length in pixels");
  }
  RECKON_RETURN_IF_ERROR(CheckRange("cx", intrinsics.cx, -width, 2 * width));
  return CheckRange("cy", intrinsics.cy, -height, 2 * height);
}

absl::Status CheckImu(const ImuCalibration& imu) {
  RECKON_RETURN_IF_ERROR(WithinField("camera_from_imu", CheckTransform(imu.camera_from_imu)));
  for (const auto& [field, value] :
       {std::pair{"gyroscope_noise_density", imu.gyroscope_noise_density},
        {"gyroscope_random_walk", imu.gyroscope_random_walk},
        {"accelerometer_noise_density", imu.accelerometer_noise_density},
        {"accelerometer_random_walk", imu.accelerometer_random_walk}}) {
    RECKON_RETURN_IF_ERROR(CheckRange(field, value, 1e-10, 10));
  }
  return absl::OkStatus();
}

absl::Status CheckWheels(const WheelCalibration& wheels) {
  RECKON_RETURN_IF_ERROR(CheckRange("speed_sigma", wheels.speed_sigma, 1e-6, 10));
  RECKON_RETURN_IF_ERROR(CheckRange("sideways_speed_sigma", wheels.sideways_speed_sigma, 1e-6, 10));
  return CheckRange("yaw_rate_sigma", wheels.yaw_rate_sigma, 1e-6, 10);
}

absl::Status CheckMounts(const Rig& rig) {
  const size_t extra = std::max<size_t>(rig.cameras.size(), 2) - 2;
  if (rig.extra_from_cam1.size() != extra) {
    return FieldError("extra_from_cam1", absl::StrCat("needs one for each of the ", extra,
                                                      " cameras after the second, but has ",
                                                      rig.extra_from_cam1.size()));
  }
  for (size_t i = 1; i < rig.cameras.size(); ++i) {
    const std::string field =
        i == 1 ? "cam2_from_cam1" : absl::StrCat("extra_from_cam1[", i - 2, "]");
    const Rigid mount = rig.CameraFromFirst(i);
    RECKON_RETURN_IF_ERROR(WithinField(field, CheckTransform(mount)));
    // The lenses of a panoramic camera may share a centre, but not a whole pose.
    for (size_t other = 0; other < i; ++other) {
      if (mount.Minus(rig.CameraFromFirst(other)).norm() < 1e-4)
        return FieldError(field + ".translation", "two cameras need a baseline, in metres");
    }
  }
  return absl::OkStatus();
}

}  // namespace

Rigid Rig::CameraFromFirst(size_t camera) const {
  if (camera < 2) return camera == 0 ? Rigid() : cam2_from_cam1;
  return extra_from_cam1[camera - 2];
}

absl::Status Rig::Check() const {
  if (cameras.empty() || cameras.size() > kMaxCameras) {
    return FieldError("cameras", absl::StrCat("a rig has one to eight, not ", cameras.size()));
  }
  for (size_t i = 0; i < cameras.size(); ++i) {
    RECKON_RETURN_IF_ERROR(WithinField(absl::StrCat("cameras[", i, "]"), CheckImage(cameras[i])));
  }
  RECKON_RETURN_IF_ERROR(CheckMounts(*this));
  if (imu) RECKON_RETURN_IF_ERROR(WithinField("imu", CheckImu(*imu)));
  if (base_from_camera)
    RECKON_RETURN_IF_ERROR(WithinField("base_from_camera", CheckTransform(*base_from_camera)));
  if (wheels && !base_from_camera)
    return FieldError("base_from_camera", "wheels need it, since they measure the base's motion");
  if (wheels) RECKON_RETURN_IF_ERROR(WithinField("wheels", CheckWheels(*wheels)));
  if (camera_height_m && !(*camera_height_m >= 0.02 && *camera_height_m <= 10)) {
    return FieldError("camera_height_m", absl::StrCat(*camera_height_m,
                                                      " is not a plausible height above the road: "
                                                      "give it in metres, from 0.02 to 10"));
  }
  return absl::OkStatus();
}

}  // namespace reckon
