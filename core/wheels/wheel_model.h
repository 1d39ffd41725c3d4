#pragma once

#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/wheels/wheel_buffer.h"

namespace reckon {

// The base's turn over a stretch by other means than the wheels, as a rotation vector.
struct OtherTurn {
  Vector3 turn = Vector3::Zero();
  // Whether a gyroscope measured it. Otherwise it only stands in for what the wheels do not give.
  bool is_measured = false;
};

// The base's motion at the constant twist that the wheels read.
UncertainMotion DeadReckon(const WheelTravel& travel, const OtherTurn& other,
                           const WheelCalibration& wheels);

// Of the turn that the wheels read over a stretch, in radians.
double YawSigma(const WheelTravel& travel, const WheelCalibration& wheels);

}  // namespace reckon
