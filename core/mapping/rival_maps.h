#pragma once

#include <optional>

#include "reckon/core/mapping/local_map.h"

// One camera's views often have a second explanation, and refinement never crosses from one to the
// other. These make a map for such a rival, so that the two can be refined and compared.
namespace reckon {

// A camera that turns and shifts sideways sees almost the same as if it shifted the other way,
// turned further, and saw near for far: Necker's reversal, here of the newest `window` keyframes.
LocalMap WithDepthsReversed(LocalMap map, int window, double mean_inverse_distance);

// Whether the map is so young, or so few landmarks of known depth tie the window to the keyframes
// before it, that it could have reversed.
bool CouldHaveReversed(const LocalMap& map, int window);

// With the newest keyframe at another pose, and those since `last_fixed` part of the way there.
LocalMap WithNewestAt(LocalMap map, int64_t last_fixed, const Rigid& world_from_camera);

// Refines the newest `window` keyframes of both, and leaves the better in `map`. Returns the newest
// pose of the other if that is about as good.
std::optional<Rigid> KeepTheBetter(LocalMap& map, LocalMap rival, int window, int iterations);

}  // namespace reckon
