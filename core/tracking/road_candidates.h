#pragma once

#include <vector>

#include "reckon/core/mapping/ground_plane.h"
#include "reckon/core/tracking/single_camera_front_end.h"

namespace reckon {

// The landmarks of the map's newest keyframe that may lie on the road. That keyframe must be the
// front end's last confirmed frame.
std::vector<GroundCandidate> RoadCandidates(const LocalMap& map, const GroundPlane& ground,
                                            const Camera& camera,
                                            const SingleCameraFrontEnd& front_end);

}  // namespace reckon
