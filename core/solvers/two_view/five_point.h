#pragma once

#include <array>
#include <vector>

#include "reckon/core/solvers/two_view/five_point_kernel.h"

namespace reckon {

using FiveBearings = std::array<Vector3, 5>;

// Nistér's solver. It finds each cam2_from_cam1, with a unit translation, under which five pairs of
// unit bearings meet in front of both cameras.
class FivePointSolver {
 public:
  // This many samples cost little more than two would alone.
  static constexpr int kBatch = kLanes;

  // Pairs within `parallel_angle` of parallel may meet on either side.
  explicit FivePointSolver(double parallel_angle) : parallel_angle_(parallel_angle) {}

  // A batch's last sample appends the poses of all.
  void Add(const FiveBearings& first, const FiveBearings& second, std::vector<Rigid>& poses);

 private:
  five_point::Samples samples_{};
  double parallel_angle_;
  int waiting_ = 0;
};

// The four poses of an exact essential matrix: each rotation with a translation and its opposite.
std::array<Rigid, 4> PosesOfEssential(const Matrix3& essential);

}  // namespace reckon
