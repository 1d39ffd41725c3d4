#pragma once

#include <optional>

#include "reckon/core/base/random.h"
#include "reckon/core/mapping/ground_plane.h"
#include "reckon/core/tracking/keyframe_matches.h"

// The three ways in which a vehicle's frame gets its pose, against the map's newest keyframe.
namespace reckon {

// The keyframe's own pose, if enough of the near scene has not moved in the image. Crossing traffic
// may be most of the rest.
std::optional<PoseFit> PoseAtRest(const LocalMap& map, const FoundLandmarks& found,
                                  const GroundPlane& ground, double focal_length);

// Whether a motion explains what seems still, and clearly more.
bool Includes(const Located& moving, const Located& resting);

// Whether points stand still that the motion would have moved. Two views explain any still point as
// far away, but none is further than the road behind it.
bool RoadStands(const Located& moving, const Located& resting, const GroundPlane& ground,
                double focal_length);

// Before there are depths: from two views, with a translation of `length`.
std::optional<PoseFit> PoseFromTwoViews(const LocalMap& map, FoundLandmarks& found, double length,
                                        Random& random);

// By cyclic estimation with the two newest keyframes. With `refine`, then on all the map's
// landmarks.
std::optional<PoseFit> PoseFromThreeViews(const LocalMap& map, const FoundLandmarks& found,
                                          const Rigid& guess, bool refine, Random& random);

}  // namespace reckon
