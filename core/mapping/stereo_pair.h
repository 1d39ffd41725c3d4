#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// One point's pixel in each camera of a rig.
struct StereoPair {
  Vector2 first = Vector2::Zero();
  Vector2 second = Vector2::Zero();
  // From the first camera, where the map has the point.
  std::optional<double> inverse_distance;
};

// Matches that were made without trusting the rig's calibration, so that they can test it.
struct StereoPairs {
  std::vector<StereoPair> found;
  // How many of the first camera's points were looked for.
  int sought = 0;
};

}  // namespace reckon
