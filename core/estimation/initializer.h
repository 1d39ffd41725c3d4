#pragma once

#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/estimation/window_problem.h"

// Starting values for a window from its raw tracks. At low parallax, and over a plane, rotation and
// translation are confounded: the cost has several minima, and no optimiser leaves the one that it
// starts in.
namespace reckon {

// Whether two hypotheses of one window lie in the same minimum.
bool AreOneMinimum(std::span<const KeyframeState> a, std::span<const KeyframeState> b);

// Other ways to explain the tracks than those `known`, of which the first is the best. Each grows
// from a pose of the newest keyframe against a much earlier one: the essential matrix's, both of a
// plane's, the best with its depths reversed, and pure rotation. They are not yet optimised.
std::vector<std::vector<KeyframeState>> ProposeHypotheses(const WindowProblem& problem,
                                                          std::span<const Hypothesis> known,
                                                          Random& random);

// Adds the newest keyframe to a hypothesis of all those before it. `step` is its motion in another.
void ExtendHypothesis(const WindowProblem& problem, const Rigid& step,
                      std::vector<KeyframeState>& keyframes);

}  // namespace reckon
