#pragma once

#include <bitset>
#include <span>
#include <vector>

#include "reckon/core/estimation/keyframe_state.h"
#include "reckon/core/solvers/sighting_lanes.h"

// A window's tracks and landmarks, laid out for the kernels.
namespace reckon {

// A choice among a window's keyframes, by their index.
using KeyframeSet = std::bitset<64>;

// The pose from which anchors are seen.
inline const Rigid kWorld;

// Up to eight tracks that start in one keyframe, their host.
struct TrackBlock {
  int host = 0;
  // From each keyframe, from the host on.
  std::span<const SightingLanes> sightings;
  // Parallel to those: what a second camera or a depth map adds. Empty if no track has any.
  std::span<const SightingLanes> ranges;
  // Rays in the world, from keyframes that are no longer estimated.
  std::span<const SightingLanes> anchors;

  int end() const { return host + static_cast<int>(sightings.size()); }
};

// Their landmarks. A lane without a track has one that nothing sees, and that costs nothing.
struct LandmarkBlock : LandmarkLanes {
  Lanes inverse_distance_variance;
  Lanes cost;

  Landmark operator[](size_t lane) const {
    return {origin[lane], direction[lane], inverse_distance[lane], inverse_distance_variance[lane]};
  }
};

}  // namespace reckon
