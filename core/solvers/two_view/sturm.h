#pragma once

#include <array>

#include "reckon/core/solvers/lanes.h"

namespace reckon {

// The first `count` values, in ascending order.
struct RealRoots {
  std::array<double, 10> values;
  int count = 0;
};

// Of each lane's polynomial, whose coefficients start with the constant one. By Sturm's theorem.
std::array<RealRoots, kLanes> RealRootsOfDegreeTen(const std::array<Lanes, 11>& coefficients);

}  // namespace reckon
