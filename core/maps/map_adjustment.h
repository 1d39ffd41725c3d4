#pragma once

#include "reckon/core/maps/merged_landmarks.h"

namespace reckon {

// What odometry says about two places.
struct PlaceEdge {
  int first = 0;
  int second = 0;
  // Of their relative pose as it stands, as a step in Rigid::Plus.
  Matrix6 covariance = Matrix6::Identity();
};

// Bundle adjustment of all places from `first_new` on and all landmarks, on the features' rays and
// distances and on the edges. The features then get their landmarks' rays and distances. The places
// stay where they are on the whole.
//
// Each landmark is eliminated as it is linearised, so only the poses' system is ever held. A
// general solver's Jacobian would take gigabytes for a district.
void AdjustMap(std::span<const MergedLandmark> landmarks, std::span<const PlaceEdge> edges,
               int first_new, const std::stop_token& stop, std::span<MapPlace> places);

}  // namespace reckon
