#pragma once

#include <vector>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// Poses and landmarks to refine together. What the pointers name must outlive it.
struct Bundle {
  struct Observation {
    int pose = 0;
    const Sighting* sighting = nullptr;
  };

  struct Point {
    Landmark* landmark = nullptr;
    // Its observations are those before this index and after the previous point's, in order of
    // pose.
    int observations_end = 0;
  };

  // world_from_camera. Those before `first_free` stay as they are.
  std::vector<Rigid> poses;
  int first_free = 1;
  std::vector<Point> points;
  std::vector<Observation> observations;
  // Where the Cauchy weight halves, in standard deviations.
  double robust_scale = 1.5;

  int free_poses() const { return static_cast<int>(poses.size()) - first_free; }
};

}  // namespace reckon
