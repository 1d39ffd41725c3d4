#pragma once

#include <optional>
#include <span>

#include "reckon/core/base/random.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/tracking/found_landmarks.h"

namespace reckon {

// A landmark's weight in the choice between pose hypotheses, up to 1. A new one has little, since
// it may lie on a moving object; it earns more with each keyframe that it lasts.
double WeightOf(const MapPoint& point);

// The matches that have lasted longest, as long as that leaves enough for a pose.
FoundLandmarks Established(const LocalMap& map, const FoundLandmarks& found);

// The sum of the inliers' weights.
double SupportOf(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit);

// Whether `pose` explains the established matches measurably better than `other`.
bool FitsEstablishedBetter(const LocalMap& map, const FoundLandmarks& found, const Rigid& pose,
                           const Rigid& other);

// The pose that explains the found landmarks best, of those that `hypotheses` lead to and, if none
// convinces, one from P3P samples. Where there are enough landmarks that have lasted, they alone
// choose, so that new tracks on a moving object cannot. Another that fits about as well widens the
// covariance.
std::optional<PoseFit> SelectPose(const LocalMap& map, const FoundLandmarks& found,
                                  std::span<const Rigid> hypotheses, Random& random);

}  // namespace reckon
