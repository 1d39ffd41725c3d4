#pragma once

#include <optional>
#include <span>
#include <vector>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/mapping/stereo_pair.h"

// How well a rig's calibration fits matches between its cameras, and what would fit better.
namespace reckon {

// One frame's matches as rays, each in its own camera's frame.
struct RigView {
  struct Rays {
    Vector3 first = Vector3::UnitZ();
    Vector3 second = Vector3::UnitZ();
    std::optional<double> inverse_distance;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(first, second, inverse_distance);
    }
  };

  // Of at most a few hundred of the pairs.
  static RigView Of(const Rig& rig, std::span<const StereoPair> pairs);

  std::vector<Rays> rays;
  // The first camera's step of Rigid::Plus in a second, if it is being tracked.
  std::optional<Vector6> velocity;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(rays, velocity);
  }
};

// Medians, in radians.
struct RigMisfit {
  // From the epipolar lines.
  double rows = 0;
  // Along them, from where the map's distances put the points. It keeps its sign, so noise cancels.
  double disparity = 0;

  double total() const { return std::hypot(rows, disparity); }
};

RigMisfit MisfitOf(const RigView& view, const Rigid& cam2_from_cam1);

// The matches within `max_row_error` of their rows that meet in front of the rig, with more than
// `min_parallax`.
int CountInFront(const RigView& view, const Rigid& cam2_from_cam1, double max_row_error,
                 double min_parallax);

// The rig as it seems if the second camera exposes `seconds` after the first.
Rigid WithSecondDelayed(const Rigid& cam2_from_cam1, const std::optional<Vector6>& velocity,
                        double seconds);

// The one turn of the second camera, or the one delay, that suits all the views best.
Vector3 FitTurn(std::span<const RigView> views, const Rigid& cam2_from_cam1);
double FitDelay(std::span<const RigView> views, const Rigid& cam2_from_cam1);

}  // namespace reckon
