#pragma once

#include <optional>

#include "reckon/core/base/random.h"
#include "reckon/core/mapping/ground_plane.h"
#include "reckon/core/tracking/keyframe_matches.h"

// The three ways in which a vehicle's frame gets its pose, against the map's newest keyframe.
namespace reckon {

inline constexpr int kMinVehicleInliers = 20;

// The keyframe's own pose, if enough of the near scene has not moved in the image. Crossing traffic
// may be most of the rest.
std::optional<PoseFit> PoseAtRest(const LocalMap& map, const FoundLandmarks& found,
                                  const GroundPlane& ground, double focal_length);

// Before there are depths: from two views, with a translation of `length`.
std::optional<PoseFit> PoseFromTwoViews(const LocalMap& map, FoundLandmarks& found, double length,
                                        Random& random);

// By cyclic estimation with the two newest keyframes. With `refine`, then on all the map's
// landmarks.
std::optional<PoseFit> PoseFromThreeViews(const LocalMap& map, const FoundLandmarks& found,
                                          const Rigid& guess, bool refine, Random& random);

}  // namespace reckon
