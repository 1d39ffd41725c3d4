#pragma once

#include <optional>
#include <span>

#include "reckon/core/base/random.h"
#include "reckon/core/geometry/sighting.h"
#include "reckon/core/vision/wide_matching.h"

namespace reckon {

// Where a landmark was in the last measured frame, and how near.
struct Anchor {
  Vector2 pixel = Vector2::Zero();
  double inverse_distance = 0;
};

// A rough last_from_current that needs no prediction, from matches between the last measured image
// and this one. Each match borrows the distance of the nearest anchor.
std::optional<Rigid> GuessFromMatches(std::span<const PixelPair> matches,
                                      std::span<const Anchor> anchors, const Camera& camera,
                                      Random& random);

}  // namespace reckon
