#pragma once

#include "reckon/v1/input.pb.h"

// Not installed.
namespace reckon::client {

inline constexpr double kMillimetresPerMetre = 1000;

// What the map's values count: its own unit, or else the API's default.
inline double UnitsPerMetre(const v1::DepthImage& depth) {
  if (depth.has_units_per_metre()) return depth.units_per_metre();
  return depth.encoding() == v1::DEPTH_ENCODING_FLOAT32 ? 1 : kMillimetresPerMetre;
}

}  // namespace reckon::client
