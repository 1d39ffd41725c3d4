#pragma once

#include "reckon/core/solvers/two_view/matches.h"

namespace reckon {

// The results of the estimator's two stages.
struct CecmeEstimate {
  // Bias-free but not yet efficient.
  Rigid closed_form;
  Rigid cam2_from_cam1;
  // From the closed form, in pixels of the second view.
  double noise = 0;
};

// Zeng et al., "Consistent and Asymptotically Statistically-Efficient Solution to Camera Motion
// Estimation", in time linear in the matches, of which it needs nine or more and no outliers. The
// paper takes the first view as exact: its `by_pixel` should be zero.
CecmeEstimate SolveCecme(const TwoViewMatches& matches);

}  // namespace reckon
