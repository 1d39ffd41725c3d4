#pragma once

#include "reckon/core/base/random.h"
#include "reckon/core/solvers/relative_pose.h"
#include "reckon/core/solvers/two_view/matches.h"

namespace reckon {

struct VerdictOptions {
  double threshold = 1;
  // Default: estimated.
  std::optional<double> noise;
  // The estimate is never lower.
  double least_noise = 0;
};

// What the matches support: `pose`, a simpler model, or nothing. Without a pose, only a rotation is
// tried.
RelativePose JudgeTwoViews(const TwoViewMatches& matches, const std::optional<Rigid>& pose,
                           const VerdictOptions& options, Random& random);

}  // namespace reckon
