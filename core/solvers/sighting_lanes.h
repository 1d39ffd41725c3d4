#pragma once

#include "reckon/core/geometry/sighting.h"
#include "reckon/core/solvers/lanes.h"

namespace reckon {

// Where eight landmarks are.
struct LandmarkLanes {
  VectorLanes origin, direction;
  Lanes inverse_distance;

  void Set(size_t lane, const Landmark& landmark) {
    origin.Set(lane, landmark.origin);
    direction.Set(lane, landmark.direction);
    inverse_distance[lane] = landmark.inverse_distance;
  }
};

// Eight sightings. One that is left at zero sees nothing.
struct SightingLanes {
  VectorLanes centre, bearing;
  std::array<VectorLanes, 2> whitening;

  void Set(size_t lane, const Sighting& sighting) {
    centre.Set(lane, sighting.centre);
    bearing.Set(lane, sighting.bearing);
    for (int axis = 0; axis < 2; ++axis) whitening[axis].Set(lane, sighting.whitening.row(axis));
  }
};

}  // namespace reckon
