#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/server/wire/decode_image.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

absl::StatusOr<ImuCalibration> ReadImuCalibration(const v1::Imu& message) {
  ImuCalibration imu;
  if (!message.has_camera_from_imu()) return FieldError("camera_from_imu", "is required");
  RECKON_RETURN_IF_ERROR(AssignField("camera_from_imu", ReadTransform(message.camera_from_imu()),
                                     imu.camera_from_imu));
  RECKON_READ_OPTION(message, imu, gyroscope_noise_density);
  RECKON_READ_OPTION(message, imu, gyroscope_random_walk);
  RECKON_READ_OPTION(message, imu, accelerometer_noise_density);
  RECKON_READ_OPTION(message, imu, accelerometer_random_walk);
  imu.time_offset_ns = message.time_offset_ns();
  return imu;
}

WheelCalibration ReadWheelCalibration(const v1::Wheels& message) {
  WheelCalibration wheels{.planar = message.planar()};
  RECKON_READ_OPTION(message, wheels, speed_sigma);
  RECKON_READ_OPTION(message, wheels, sideways_speed_sigma);
  RECKON_READ_OPTION(message, wheels, yaw_rate_sigma);
  return wheels;
}

}  // namespace

absl::StatusOr<MapGuess> ReadMapGuess(const v1::MapGuess& message) {
  const v1::Vector3& position = message.position();
  MapGuess guess{{position.x(), position.y(), position.z()}, message.radius()};
  if (!guess.position.allFinite()) return FieldError("position", "must be finite");
  if (!(guess.radius > 0 && std::isfinite(guess.radius)))
    return FieldError("radius", "must be positive and finite");
  if (!message.has_rotation()) return guess;
  v1::Transform turn;
  *turn.mutable_rotation() = message.rotation();
  RECKON_ASSIGN_OR_RETURN(const Rigid pose, ReadTransform(turn));
  guess.rotation = pose.rotation;
  return guess;
}

absl::StatusOr<Rig> ReadRig(const v1::Rig& message, const Limits& limits) {
  if (message.cameras_size() > Rig::kMaxCameras)
    return FieldError("cameras",
                      absl::StrCat("a rig has one to eight, not ", message.cameras_size()));
  Rig rig;
  for (int i = 0; i < message.cameras_size(); ++i) {
    const std::string field = absl::StrCat("cameras[", i, "]");
    const absl::StatusOr<Camera> camera = ReadCamera(message.cameras(i));
    if (!camera.ok()) return WithinField(field, camera.status());
    RECKON_RETURN_IF_ERROR(
        WithinField(field, CheckImageSize(camera->width(), camera->height(), limits)));
    rig.cameras.push_back(*camera);
  }
  RECKON_RETURN_IF_ERROR(
      AssignField("cam2_from_cam1", ReadTransform(message.cam2_from_cam1()), rig.cam2_from_cam1));
  for (int i = 0; i < message.extra_from_cam1_size(); ++i) {
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("extra_from_cam1[", i, "]"),
                                       ReadTransform(message.extra_from_cam1(i)),
                                       rig.extra_from_cam1.emplace_back()));
  }
  if (message.has_wheels()) rig.wheels = ReadWheelCalibration(message.wheels());
  if (message.has_imu())
    RECKON_RETURN_IF_ERROR(AssignField("imu", ReadImuCalibration(message.imu()), rig.imu));
  if (message.has_base_from_camera()) {
    RECKON_RETURN_IF_ERROR(AssignField(
        "base_from_camera", ReadTransform(message.base_from_camera()), rig.base_from_camera));
  }
  RECKON_READ_OPTION(message, rig, camera_height_m);
  rig.camera_is_guess = message.camera_is_guess();
  return rig;
}

}  // namespace reckon::server
