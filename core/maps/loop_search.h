#pragma once

#include <stop_token>

#include "reckon/core/maps/placement.h"

namespace reckon {

// Links the graph's nodes wherever a place shows the base, or a much earlier place: also one that
// had left the session's memory by then. As in a session, a link needs neighbours that agree, no
// alias, and an odometry that can have drifted so far. `base` may be null.
void LinkPlaces(const Camera& camera, const Map* base, const std::stop_token& stop,
                Placement& placement);

}  // namespace reckon
