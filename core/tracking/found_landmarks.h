#pragma once

#include <vector>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/vision/affine_patch.h"

namespace reckon {

// Landmarks found in the first camera's view, in order of id. The three lists run in parallel.
struct FoundLandmarks {
  std::vector<LandmarkMatch> matches;
  std::vector<uint64_t> ids;
  std::vector<Vector2> pixels;
  // Parallel too, where a PatchTracker found them. Zero correlation marks a match that only the
  // last frame vouches for.
  std::vector<PatchMatch> patches;
  // Tracks that were found under the mask or on top of an older one, or have left the map.
  std::vector<uint64_t> unwanted;
  // The votes (see VoteOf) of all the tracks that should have been in view.
  double sought = 0;
  // A sure pose led the search, for lost tracks too.
  bool is_guided = false;

  void Reserve(size_t count) {
    matches.reserve(count);
    ids.reserve(count);
    pixels.reserve(count);
  }

  void Add(uint64_t id, const Vector2& pixel, const Landmark& landmark, const Sighting& sighting) {
    matches.push_back({landmark, sighting});
    ids.push_back(id);
    pixels.push_back(pixel);
  }

  // The inliers as a client is told of them: with a position only where the distance is fairly
  // sure.
  std::vector<SeenLandmark> Report(const PoseFit& fit) const;

  std::vector<uint64_t> InlierIds(const PoseFit& fit) const;
  std::vector<std::pair<uint64_t, Sighting>> InlierSightings(const PoseFit& fit) const;

  // Of the inliers, from the fitted pose.
  double MeanInverseDistance(const PoseFit& fit) const;
};

}  // namespace reckon
