#pragma once

#include <array>
#include <vector>

#include "reckon/core/solvers/robust_loop.h"

namespace reckon {

// Points and their unit bearings, a column for each coordinate.
struct PointBearingColumns {
  // Columns are padded with zeros to a multiple of this.
  static constexpr int kPadding = 16;

  std::array<std::vector<float>, 3> points;
  std::array<std::vector<float>, 3> bearings;
};

// The negative log-likelihood, up to a constant, of the angular errors under a mixture of Gaussian
// inliers and uniform outliers that are equally likely at `threshold` radians. `camera_from_world`
// is a row-major 3x4 matrix.
RobustScore MlesacScore(const PointBearingColumns& columns,
                        const std::array<float, 12>& camera_from_world, float threshold);

}  // namespace reckon
