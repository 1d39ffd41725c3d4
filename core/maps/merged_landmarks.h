#pragma once

#include <stop_token>

#include "reckon/core/maps/map.h"

namespace reckon {

// A feature of a place.
struct Observation {
  int place = 0;
  int feature = 0;
};

// One point of the scene, as two places or more see it.
using MergedLandmark = std::vector<Observation>;

// Matches each place from `first_new` on with those around it, of any visit. `camera` is theirs.
std::vector<MergedLandmark> MergeLandmarks(std::span<const MapPlace> places, int first_new,
                                           const Camera& camera, const std::stop_token& stop);

}  // namespace reckon
