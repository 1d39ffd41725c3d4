#pragma once

#include "reckon/core/estimation/track_block.h"

namespace reckon {

// Fits landmarks to their sightings and their depth prior, with the keyframes held.
struct LandmarkFit {
  // Puts each on its first ray, at the depth that the others suggest. Sets the variances.
  void Triangulate(const TrackBlock& tracks, LandmarkBlock& landmarks) const;

  // Takes up to so many Gauss-Newton steps, each where it lowers the cost. Sets the costs.
  void Refine(const TrackBlock& tracks, int iterations, LandmarkBlock& landmarks) const;

  // In variances: one for each of the block's keyframes.
  std::vector<Lanes> SquaredErrors(const TrackBlock& tracks, const LandmarkBlock& landmarks) const;

  std::span<const KeyframeState> keyframes;
  // The sightings' real standard deviation, in those that they state.
  double noise = 1;
  // The keyframes whose sightings count.
  KeyframeSet used = KeyframeSet().set();
};

}  // namespace reckon
