#pragma once

#include <array>
#include <cstddef>

#include "reckon/core/geometry/rigid.h"

// The solvers' kernels work on eight items at once: matches, landmarks or samples. This is how the
// plain code around them lays out its numbers for that.
namespace reckon {

inline constexpr int kLanes = 8;

constexpr int BlocksFor(int items) { return (items + kLanes - 1) / kLanes; }

// One number of each item.
using Lanes = std::array<double, kLanes>;

// One vector of each item.
struct alignas(sizeof(Lanes)) VectorLanes {
  Lanes x, y, z;

  void Set(size_t lane, const Vector3& vector) {
    x[lane] = vector.x();
    y[lane] = vector.y();
    z[lane] = vector.z();
  }
  Vector3 operator[](size_t lane) const { return {x[lane], y[lane], z[lane]}; }
};

}  // namespace reckon
