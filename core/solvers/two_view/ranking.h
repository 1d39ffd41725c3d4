#pragma once

#include <vector>

#include "reckon/core/solvers/two_view/matches.h"

namespace reckon {

// A score for each match, higher where its neighbours in one view are also its neighbours in the
// other. True matches on a surface have such support, and chance ones rarely do. Quadratic in the
// matches.
std::vector<float> NeighbourSupport(const TwoViewMatches& matches);

}  // namespace reckon
