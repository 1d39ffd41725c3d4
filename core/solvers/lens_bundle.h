#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "reckon/core/geometry/lens_change.h"

namespace reckon {

// What one frame saw, in pixels, which stay true whatever the lens turns out to be.
struct LensView {
  struct Point {
    uint64_t id = 0;
    Vector2 pixel = Vector2::Zero();
    // One over the standard deviation in pixels.
    double weight = 1;
    // A first value.
    double inverse_distance = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(id, pixel, weight, inverse_distance);
    }
  };

  // A first value.
  Rigid world_from_camera;
  // The motion since the frame before, as in Rigid::Plus. A rolling shutter sweeps a part of it.
  Vector6 step = Vector6::Zero();
  // In order of id.
  std::vector<Point> points;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(world_from_camera, step, points);
  }
};

// A Gaussian over a LensChange in information form, which can say that a direction is unknown.
struct LensEvidence {
  Matrix2 information = Matrix2::Zero();
  // The information times the mean.
  Vector2 pull = Vector2::Zero();

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(information, pull);
  }
};

// Bundle adjustment of all poses, all points and the lens, from `start`. The principal point and a
// rolling shutter are fitted too, since either would pass for another lens. Empty if it fails.
std::optional<LensEvidence> FitLens(const Camera& camera, const LensChange& start,
                                    std::span<const LensView> views);

}  // namespace reckon
