#pragma once

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// A measured distance along a ray, with its standard deviation.
struct Range {
  double distance = 0;
  double sigma = 0;
};

// A range as the solvers take it: the point seen squarely from the side, by an eye that resolves
// only how far along `bearing` it lies. So it says nothing that the ray's own sighting says.
inline Sighting SightingOfRange(const Vector3& bearing, const Range& range) {
  const Vector3 side = TangentBasis(bearing).col(0);
  Sighting sighting{range.distance * (bearing + side), -side};
  sighting.whitening.row(0) = range.distance / range.sigma * bearing;
  return sighting;
}

inline double DistanceOfRange(const Sighting& range) { return -range.centre.dot(range.bearing); }

}  // namespace reckon
