#pragma once

#include <optional>
#include <span>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

// How far back MeasureScale looks.
inline constexpr double kScaleWindowS = 6;

struct ScaleMeasurement {
  // From the keyframes' unit to metres.
  double factor = 1;
  // Of its logarithm.
  double sigma = 0;
};

// Compares the accelerations of the latest keyframes with the IMU's. It needs no velocity, gravity
// or bias, and takes its uncertainty from how well the two agree, not from any stated noise. Empty
// where the motion shows nothing, as at rest, at constant speed and in pure rotation.
std::optional<ScaleMeasurement> MeasureScale(std::span<const StampedPose> keyframes,
                                             const ImuBuffer& buffer, const Rigid& camera_from_imu);

}  // namespace reckon
