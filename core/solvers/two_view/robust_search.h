#pragma once

#include <functional>
#include <optional>
#include <span>

#include "reckon/core/solvers/robust_loop.h"
#include "reckon/core/solvers/two_view/matches.h"

namespace reckon {

struct RelativeSearchOptions {
  // The largest Sampson distance of an inlier.
  double threshold = 1;
  int max_iterations = 15'000;
  std::optional<Matrix3> rotation_guess;
  // Empty, or one for each match: higher for a likelier one.
  std::span<const float> scores;
  // Asked now and then; false ends the search with the best pose so far.
  std::function<bool()> keep_going;
};

// The five-point solver in a locally optimised robust loop, then a polish on all matches.
std::optional<Rigid> SearchRelativePose(const TwoViewMatches& matches,
                                        const RelativeSearchOptions& options, Random& random);

}  // namespace reckon
