#pragma once

#include <functional>
#include <span>

#include "reckon/core/solvers/bundle.h"

namespace ceres {
class Problem;
}

namespace reckon {

// Adds further terms to the problem. It is given one parameter block for each pose of the bundle:
// the six values of the step in Rigid::Plus from where the pose stood.
using ExtraBundleTerms = std::function<void(ceres::Problem&, std::span<Vector6>)>;

// Refines the free poses and all landmarks in place. Ceres sees the poses and the extra terms; the
// landmarks are eliminated beneath it, which is many times faster than a residual for each
// sighting. Returns the robust cost that remains, in variances.
double AdjustBundle(Bundle& bundle, int max_iterations, const ExtraBundleTerms& extra_terms = {});

}  // namespace reckon
