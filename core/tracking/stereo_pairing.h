#pragma once

#include "reckon/core/geometry/rig.h"
#include "reckon/core/geometry/sighting.h"
#include "reckon/core/mapping/stereo_pair.h"
#include "reckon/core/vision/patch_search.h"

namespace reckon {

// What a good calibration leaves of the turn between two cameras. It shifts every parallax alike,
// and so changes the scale by this over the mean parallax.
inline constexpr double kCalibrationPx = 0.15;

// Looks for the `first` pixel of an even sample of `points` in the second image. It searches well
// to both sides of the epipolar line, and where the distance is not known beyond infinity too.
StereoPairs PairImages(const Rig& rig, const Pyramid& first, const Pyramid& second,
                       const std::vector<StereoPair>& points);

// One camera of a rig, with its image.
struct CameraImage {
  const Camera& camera;
  const Pyramid& image;
};

// Finds a pixel of one view in another, along the epipolar line between two inverse distances.
std::optional<PatchMatch> SearchEpipolarLine(const CameraImage& from, const Vector2& pixel,
                                             const CameraImage& to, const Rigid& to_from_from,
                                             double farthest, double nearest);

// The inverse distance of the point that a rig's two cameras saw. Empty if their rays do not meet.
std::optional<double> TriangulatePair(const Sighting& first, const Sighting& second);

}  // namespace reckon
