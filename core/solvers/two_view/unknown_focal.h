#pragma once

#include "reckon/core/solvers/two_view/focal_refinement.h"
#include "reckon/core/solvers/two_view/robust_search.h"
#include "reckon/core/solvers/two_view/verdict.h"

// The results' focal lengths are factors of the stated ones here.
namespace reckon {

// Searches at several focal lengths, refines each result with them, and judges the best.
RelativePose SolveWithUnknownFocal(const TwoViewMatches& matches, const ZoomFreedom& freedom,
                                   const RelativeSearchOptions& search,
                                   const VerdictOptions& options, Random& random);

// Marks a result whose matches clearly ask for other focal lengths than the stated ones.
void CheckStatedFocal(const TwoViewMatches& matches, double threshold, RelativePose& result);

}  // namespace reckon
