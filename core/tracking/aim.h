#pragma once

#include <optional>
#include <span>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// A track as a coarse search found it.
struct AimingMatch {
  // As the last frame saw it.
  Landmark landmark;
  Vector2 expected;
  Vector2 found;
};

// A pose to search a frame from.
struct Aim {
  Rigid world_from_camera;
  // How far beside its line a track may be, in pixels.
  double half_width = 0;
  // Nearly all of the aiming tracks fit the pose closely, so the others will be where it puts them.
  bool is_sure = false;
};

// Turns `guess` to fit the matches. Empty unless `min_agreeing` of them agree.
std::optional<Aim> AimByTurn(const Camera& camera, const Rigid& guess,
                             std::span<const AimingMatch> matches, int min_agreeing);

// Fits the whole pose, from that turn. Empty unless the result is sure, for a search of `tried`
// tracks.
std::optional<Aim> SureAim(const Camera& camera, const Rigid& turned,
                           std::span<const AimingMatch> aiming, int tried);

}  // namespace reckon
