#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "reckon/core/geometry/camera.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// An IMU fixed to the rig, with Kalibr's noise terms.
struct ImuCalibration {
  Rigid camera_from_imu;
  double gyroscope_noise_density = 2e-4;      // rad/s/sqrt(Hz)
  double gyroscope_random_walk = 2e-5;        // rad/s^2/sqrt(Hz)
  double accelerometer_noise_density = 2e-3;  // m/s^2/sqrt(Hz)
  double accelerometer_random_walk = 3e-3;    // m/s^3/sqrt(Hz)
  // IMU clock minus camera clock.
  int64_t time_offset_ns = 0;
};

struct ImuSample {
  int64_t timestamp_ns = 0;
  Vector3 angular_velocity = Vector3::Zero();  // rad/s
  Vector3 acceleration = Vector3::Zero();      // Specific force, m/s^2.
};

// Wheel odometry of the base, with the standard deviations of one sample.
struct WheelCalibration {
  double speed_sigma = 0.05;           // m/s
  double sideways_speed_sigma = 0.05;  // m/s
  double yaw_rate_sigma = 0.02;        // rad/s
  // The base moves in one plane.
  bool planar = false;
};

// In the base's frame, on the camera's clock.
struct WheelSample {
  int64_t timestamp_ns = 0;
  double speed = 0;                      // m/s forward
  std::optional<double> sideways_speed;  // m/s to the left
  std::optional<double> yaw_rate;        // rad/s to the left
};

// The sensors of one session. Poses are those of the first camera.
struct Rig {
  static constexpr int kMaxCameras = 8;

  std::vector<Camera> cameras;
  Rigid cam2_from_cam1;
  std::optional<ImuCalibration> imu;
  // The first camera's height above the road.
  std::optional<double> camera_height_m;
  // The session is to refine its one camera's focal length and first radial coefficient.
  bool camera_is_guess = false;
  // The robot's base has x forward and z up.
  std::optional<Rigid> base_from_camera;
  // To the third camera, the fourth and so on.
  std::vector<Rigid> extra_from_cam1;
  std::optional<WheelCalibration> wheels;

  // `camera` counts from 0.
  Rigid CameraFromFirst(size_t camera) const;

  // The error names the field at fault.
  absl::Status Check() const;
};

}  // namespace reckon
