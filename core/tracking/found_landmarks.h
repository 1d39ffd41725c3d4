#pragma once

#include <vector>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/vision/affine_patch.h"

namespace reckon {

// Landmarks found in a frame, in order of id. The three lists run in parallel.
struct FoundLandmarks {
  std::vector<LandmarkMatch> matches;
  std::vector<uint64_t> ids;
  std::vector<Vector2> pixels;
  // Parallel too, where a PatchTracker found them. Zero correlation marks a match that only the
  // last frame vouches for.
  std::vector<PatchMatch> patches;
  // Parallel too, unless all are the first camera's.
  std::vector<int> cameras;
  // Tracks that were found under the mask or on top of an older one, or have left the map.
  std::vector<uint64_t> unwanted;
  // The WeightOf of all the tracks that should have been in view.
  double sought = 0;
  // A sure pose led the search, for lost tracks too.
  bool is_guided = false;

  int CameraOf(size_t match) const { return cameras.empty() ? 0 : cameras[match]; }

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
};

// A frame's pose, with the matches that it was fitted to and what else its method knows of it.
struct Located {
  FoundLandmarks found;
  PoseFit fit;
  // Where the method can tell better than the pose and its covariance do.
  std::optional<TrackingState> state;
  // The standard deviation of the unit of length, as a share.
  double scale_sigma = 0;
  // The same of the whole step from the last frame, where too little checks it.
  double slip_sigma = 0;
  // The spread of other pose hypotheses that could not be ruled out.
  Matrix6 alternatives = Matrix6::Zero();

  // From the fitted pose. Empty unless that landmark is an inlier.
  std::optional<double> InverseDistanceOf(uint64_t id) const;
  // With the matches of other cameras as outliers.
  PoseFit FitOfFirstCamera() const;
  // Of the inliers.
  double MeanInverseDistance() const;
};

}  // namespace reckon
