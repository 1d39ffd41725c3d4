#pragma once

#include <functional>
#include <span>

#include "reckon/core/solvers/two_view/epipolar_kernels.h"

namespace reckon {

// The pose moved by the step (r, d) of EpipolarSystem.
Rigid StepRelativePose(const Rigid& pose, const Vector5& step);

// The step that leads from one pose to another near it.
Vector5 StepBetween(const Rigid& from, const Rigid& to);

// Levenberg-Marquardt on the Sampson distances, over the rotation and the direction. It ends early
// at a pose that `is_enough`.
Rigid RefineRelativePose(const TwoViewMatches& matches, Rigid pose, const EpipolarLoss& loss,
                         int max_iterations,
                         const std::function<bool(const Rigid&)>& is_enough = {});

// Of the poses with the same epipolar geometry, the one with most matches in front of both cameras.
Rigid FacingThePoints(const TwoViewMatches& matches, const Rigid& pose, double threshold);

// The standard deviation of the errors below `threshold`, judged by their median.
double EstimateNoise(const TwoViewMatches& matches, const Rigid& pose, double threshold);

// A loss fitted to the errors themselves: nearly least squares for Gaussian noise, and weighing the
// best matches most where the noise has long tails.
EpipolarLoss FitLoss(const TwoViewMatches& matches, const Rigid& pose, double threshold);

// Refines under that loss.
Rigid PolishRelativePose(const TwoViewMatches& matches, Rigid pose, double threshold);

}  // namespace reckon
