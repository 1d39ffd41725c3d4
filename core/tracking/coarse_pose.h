#pragma once

#include <optional>
#include <span>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// A track as a coarse search found it.
struct CoarseMatch {
  // As the last frame saw it.
  Landmark landmark;
  Vector2 expected;
  Vector2 found;
};

// A pose to search a frame from.
struct CoarsePose {
  Rigid world_from_camera;
  // How far beside its line a track may be, in pixels.
  double half_width = 0;
  // Nearly all of the coarse matches fit the pose closely, so the others will be where it puts
  // them.
  bool is_precise = false;
};

// Turns `guess` to fit the matches. Empty unless `min_agreeing` of them agree.
std::optional<CoarsePose> FitCoarseRotation(const Camera& camera, const Rigid& guess,
                                            std::span<const CoarseMatch> matches, int min_agreeing);

// Fits the whole pose, from that turn. Empty unless the result is precise, for a search of `tried`
// tracks.
std::optional<CoarsePose> FitCoarsePose(const Camera& camera, const Rigid& turned,
                                        std::span<const CoarseMatch> coarse, int tried);

}  // namespace reckon
