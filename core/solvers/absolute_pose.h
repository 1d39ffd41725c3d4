#pragma once

#include <optional>
#include <span>

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/solvers/robust_loop.h"

namespace reckon {

// world_from_camera by MLESAC, from matches of any cameras of a rig: with P3P on samples of one
// camera, and generalised P3P on others. `threshold` is the largest angle of an inlier in radians.
// `guess` competes with the samples.
std::optional<RobustResult<Rigid>> EstimateAbsolutePose(std::span<const LandmarkMatch> matches,
                                                        const Rigid& guess, double threshold,
                                                        Random& random);

}  // namespace reckon
