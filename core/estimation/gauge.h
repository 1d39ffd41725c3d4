#pragma once

#include <span>

#include "reckon/core/estimation/window_problem.h"

// One camera's factors leave a similarity free. It is chosen after each optimisation, so that the
// world and its unit stay as the client knows them. `before` are the keyframes' earlier poses.
namespace reckon {

// What the landmarks in view say of a hypothesis's unit.
struct UnitByDepths {
  // Lengths times this leave the best-known depths as they were.
  double factor = 1;
  // Whether enough of those depths came from parallax, and were not assumed.
  bool is_measured = false;
};

// `map` is as before the optimisation, and `inverse_depth` about its scene's.
UnitByDepths CompareDepths(const WindowProblem& problem, const LocalMap& map, double inverse_depth,
                           const Hypothesis& hypothesis);

// Multiplies all lengths, about the first keyframe.
void Rescale(double factor, Hypothesis& hypothesis);

// Moves all hypotheses alike, so that on average the keyframes of the first stay where they were.
// Each counts by the tracks that it shares with the newest. Anchored landmarks hold the world
// themselves, so the more there are, the smaller the move.
void KeepWorld(const WindowProblem& problem, std::span<const StampedPose> before,
               std::span<Hypothesis> hypotheses);

}  // namespace reckon
