#pragma once

#include <array>

namespace reckon {

// The real roots of a polynomial of degree ten, whose coefficients start with the constant. Returns
// their count.
int RealRootsOfDegreeTen(const std::array<double, 11>& coefficients, std::array<double, 10>& roots);

}  // namespace reckon
