#pragma once

#include <vector>

#include "reckon/core/mapping/local_map.h"
#include "reckon/core/solvers/two_view/matches.h"
#include "reckon/core/tracking/found_landmarks.h"

namespace reckon {

// The found landmarks that a keyframe also saw, as a two-view problem from there to this frame,
// with errors in standard deviations.
struct KeyframeMatches {
  KeyframeMatches(const LocalMap& map, int64_t keyframe, const FoundLandmarks& found);

  // Into `found`, for each match.
  std::vector<int> indices;
  TwoViewMatches rays{0};
};

}  // namespace reckon
