#pragma once

#include <optional>

#include "reckon/core/tracking/frame_locator.h"

namespace reckon {

// Another pose for a located frame, from its matches with one earlier keyframe alone.
struct SecondOpinion {
  int64_t keyframe = 0;
  Rigid world_from_camera;
};

// A map that has settled on the wrong twin of a plane, or on reversed depths, goes on explaining
// most of each frame. Two views that owe nothing to its depths can offer the other pose. Empty
// unless that fits them about as well as the map's, or better.
std::optional<SecondOpinion> AskTwoViews(const LocalMap& map, const Located& located, int window,
                                         Random& random);

}  // namespace reckon
