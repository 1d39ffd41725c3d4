#pragma once

#include <algorithm>

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/solvers/two_view/five_dof.h"
#include "reckon/core/solvers/two_view/magnitude.h"
#include "reckon/tests/support/two_view.h"

namespace reckon::testing {

// Each pair is an estimated position and the true one.
inline double LargestError(const std::vector<std::array<Vector3, 2>>& positions, bool fit_scale) {
  Vector2 sums = Vector2::Zero();
  for (const auto& [estimated, truth] : positions)
    sums += Vector2(estimated.dot(truth), estimated.squaredNorm());
  double worst = 0;
  for (const auto& [estimated, truth] : positions)
    worst = std::max(worst, (estimated * (fit_scale ? sums[0] / sums[1] : 1) - truth).norm());
  return worst;
}

// Simulation 7.1 of Concha et al.: 200 landmarks 1 to 6 m away and 37 frames over 1 m and 25
// degrees, each posed against the first. Returns the median over 50 runs of the largest position
// error in percent, after fitting one scale.
inline double MedianTranslationErrorPct(bool five_plus_one, bool known_depth) {
  constexpr int kFrames = 37;
  Random random;
  std::vector<double> errors;
  for (int run = 0; run < 50; ++run) {
    const TwoViewSpec spec = WideLensSpec(random);
    std::vector<Vector3> points;
    std::vector<Sighting> first;
    for (int i = 0; i < 200; ++i) {
      points.push_back(RandomVisiblePoint(spec.camera, 1, 6, random));
      first.push_back(NoisySighting(spec.camera, points.back(), spec.noise_px, random));
    }
    Rigid estimate;
    std::vector<std::array<Vector3, 2>> positions;
    for (int frame = 1; frame < kFrames; ++frame) {
      const Rigid truth = Interpolate({}, spec.cam2_from_cam1, frame / (kFrames - 1.0));
      std::vector<RangedMatch> ranged;
      std::vector<LandmarkMatch> matches;
      for (int i = 0; i < 200; ++i) {
        if (!spec.camera.Contains(spec.camera.Project(truth * points[i]).value_or(Vector2(-1, -1))))
          continue;
        ranged.push_back({first[i].bearing, 1 / (known_depth ? points[i].norm() : 0.75),
                          NoisySighting(spec.camera, truth * points[i], spec.noise_px, random)});
        matches.push_back({{Vector3::Zero(), first[i].bearing, ranged.back().inverse_distance},
                           ranged.back().sighting});
      }
      if (five_plus_one) {
        TwoViewMatches rays(static_cast<int>(ranged.size()));
        for (int i = 0; i < 2 * rays.size(); ++i) {
          const Vector3& bearing =
              i % 2 == 0 ? ranged[i / 2].bearing : ranged[i / 2].sighting.bearing;
          rays.Set(i / 2, i % 2, spec.camera.RayOf(spec.camera.Project(bearing).value()).value());
        }
        const Rigid unit = SolveFromGuess(rays, estimate.rotation, 3 * spec.noise_px, random).model;
        estimate = {unit.rotation,
                    unit.translation * EstimateMagnitude(ranged, unit, estimate.translation)};
      } else {
        estimate = RefinePose(matches, estimate.Inverse(), {.max_error = 1e6})
                       .value()
                       .world_from_camera.Inverse();
      }
      positions.push_back({estimate.Inverse().translation, truth.Inverse().translation});
    }
    errors.push_back(100 * LargestError(positions, !known_depth));
  }
  return Median(errors);
}

}  // namespace reckon::testing
