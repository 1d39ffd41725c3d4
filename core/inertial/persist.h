#pragma once

#include "reckon/core/geometry/persist.h"
#include "reckon/core/inertial/preintegration.h"

// How the plain structs of the IMU are stored. Archive says what a change here requires.
namespace reckon {

inline void Persist(Archive& archive, ImuSample& sample) {
  archive(sample.timestamp_ns, sample.angular_velocity, sample.acceleration);
}

inline void Persist(Archive& archive, Preintegration& imu) {
  archive(imu.gyroscope_bias, imu.clock_error_s, imu.seconds, imu.rotation, imu.position,
          imu.velocity, imu.by_biases, imu.covariance, imu.first_rate, imu.last_rate);
}

}  // namespace reckon
