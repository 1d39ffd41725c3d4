#pragma once

#include <vector>

#include "reckon/core/geometry/rigid.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// A gyroscope's readings in rad/s, or an accelerometer's in m/s^2.
struct ImuSeries {
  std::vector<int64_t> stamps_ns;
  std::vector<Vector3> values;
};

// Samples at the gyroscope's stamps. The accelerometer's must rise, unless they are the same.
std::vector<v1::ImuSample> JoinImu(const ImuSeries& gyroscope, const ImuSeries& accelerometer);

}  // namespace reckon::files
