#pragma once

#include <array>

#include "reckon/core/solvers/lanes.h"

// The part of Nistér's solver that has no branches, for eight samples at once. The essential matrix
// is x X + y Y + z Z + W.
namespace reckon::five_point {

// Each view's five bearings.
using Samples = std::array<std::array<VectorLanes, 5>, 2>;

// One row of B(z) in B(z) (x, y, 1) = 0. Polynomials in z run from the constant up.
template <typename T>
struct HiddenRow {
  std::array<T, 4> x, y;
  std::array<T, 5> one;
};

struct Polynomials {
  // Entry 3 * column + row holds that element of X, Y, Z and W.
  std::array<std::array<Lanes, 4>, 9> basis;
  std::array<HiddenRow<Lanes>, 3> hidden;
  // Of B(z).
  std::array<Lanes, 11> determinant;
};

void Reduce(const Samples& samples, Polynomials& polynomials);

}  // namespace reckon::five_point
