#pragma once

#include "reckon/core/geometry/persist.h"
#include "reckon/core/inertial/preintegration.h"

// How the plain structs of the IMU are stored. Archive says what a change here requires.
namespace reckon {

inline void Persist(Archive& archive, ImuSample& sample) {
  archive(sample.timestamp_ns, sample.angular_velocity, sample.acceleration);
}
inline void Persist(Archive& archive, ImuInterval& interval) {
  archive(interval.seconds, interval.angular_velocity, interval.acceleration);
}
inline void Persist(Archive& archive, NavigationState& state) {
  archive(state.world_from_imu, state.motion);
}

inline void Persist(Archive& archive, Preintegration& imu) {
  archive(imu.seconds, imu.biases, imu.rotation, imu.position, imu.velocity, imu.by_biases,
          imu.covariance);
}

}  // namespace reckon
