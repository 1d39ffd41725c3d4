#pragma once

#include <optional>
#include <span>

#include "reckon/core/geometry/rigid.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// How the camera turned from one frame to the next, as a rotation vector in its own frame.
struct CameraTurn {
  int64_t from_ns = 0;
  int64_t to_ns = 0;
  Vector3 turn = Vector3::Zero();
};

// What makes a gyroscope's rates those that the camera showed.
struct ImuAlignment {
  Matrix3 camera_from_imu = Matrix3::Identity();
  // The IMU's clock minus the camera's.
  double time_offset_s = 0;
  // The share of the rates' variance that stays unexplained.
  double misfit = 1;
  // Of the rotation about its least known axis, in radians. Turns about one axis leave that open.
  double rotation_sigma = HUGE_VAL;
};

// The best over all offsets up to `max_offset_s` that leave half of the turns within the samples.
ImuAlignment AlignImu(std::span<const CameraTurn> turns, std::span<const v1::ImuSample> samples,
                      double max_offset_s);

}  // namespace reckon::files
