#pragma once

#include <vector>

#include "reckon/core/mapping/ground_plane.h"
#include "reckon/core/tracking/tracker.h"

namespace reckon {

// Moves the ground on to the map's newest keyframe. The map's unit drifts `drift` times as fast as
// that of tracked corners.
void FollowRoad(const LocalMap& map, double drift, GroundPlane& ground);

// The landmarks of the map's newest keyframe that may lie on the road. That keyframe must be the
// tracker's last confirmed frame.
std::vector<GroundCandidate> RoadCandidates(const LocalMap& map, const GroundPlane& ground,
                                            const Camera& camera, const Tracker& tracker);

// Says in an estimate whether the road has given the scale.
void ReportRoadScale(bool is_measured, Estimate& estimate);

}  // namespace reckon
