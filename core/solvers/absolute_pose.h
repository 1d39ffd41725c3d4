#pragma once

#include <optional>
#include <span>

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/solvers/robust_loop.h"

namespace reckon {

// world_from_camera by P3P in MLESAC, from matches of the first camera. `threshold` is the largest
// angle of an inlier in radians. `guess` competes with the samples.
std::optional<RobustResult<Rigid>> EstimateAbsolutePose(std::span<const LandmarkMatch> matches,
                                                        const Rigid& guess, double threshold,
                                                        Random& random);

}  // namespace reckon
