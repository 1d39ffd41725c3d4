#pragma once

#include <map>
#include <memory>

#include "reckon/core/places/place.h"
#include "reckon/core/places/pose_graph.h"
#include "reckon/core/sensors/place_map.h"

namespace reckon {

using PlacesByNode = std::map<uint64_t, std::shared_ptr<const Place>>;

// The poses once the graph has settled, and the features whose distances are fairly sure.
PlaceMap ReadMap(PoseGraph graph, const PlacesByNode& places);

}  // namespace reckon
