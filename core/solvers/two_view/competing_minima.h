#pragma once

#include <optional>

#include "reckon/core/solvers/two_view/epipolar_kernels.h"

namespace reckon {

// The deepest minimum of a two-view problem, and one in another direction that is almost as deep.
struct CompetingMinima {
  Rigid best;
  std::optional<Rigid> alternative;
};

// Whether two directions are as near as little parallax can tell.
bool AreOneAnswer(const Rigid& a, const Rigid& b);

// With little parallax a turn passes for a shift, and the loss has several minima, such as the one
// with the depths reversed. This descends from directions all round, each starting at `rotation`,
// the best pure one. `matches` are mostly inliers of `pose`, with errors of about `noise`.
CompetingMinima FindCompetingMinima(const TwoViewMatches& matches, const Rigid& pose,
                                    const Matrix3& rotation, double noise);

}  // namespace reckon
