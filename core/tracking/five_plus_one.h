#pragma once

#include <optional>

#include "reckon/core/base/random.h"
#include "reckon/core/tracking/keyframe_matches.h"

namespace reckon {

// The depth that every feature has until parallax shows otherwise. It sets the trajectory's unit.
inline constexpr double kAssumedDepth = 0.75;
inline constexpr int kMinMonoMatches = 10;

enum class MonoMethod {
  // Rotation and direction from all matches, then the length from those with a depth. It gives way
  // only to a pose that fits the depths better.
  kFivePlusOne,
  // The same while depths are only assumed. Nothing else then guards against a wrong minimum, so
  // the robust solver always runs.
  kWithoutDepths,
  // The first, and then all six together on every landmark.
  kJoint,
};

// Concha et al.'s pose against the map's newest keyframe: five degrees of freedom, and then one.
std::optional<Rigid> EstimateFivePlusOne(const LocalMap& map, const FoundLandmarks& found,
                                         const Rigid& guess, MonoMethod method, Random& random);

}  // namespace reckon
