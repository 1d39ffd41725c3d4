#pragma once

#include <functional>
#include <vector>

#include "reckon/core/estimation/window_problem.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {

// One camera that steps sideways past points 2 to 5 units away. Each point is seen from a run of
// `track_length` keyframes, and the map starts at the truth.
struct SyntheticWindow {
  SyntheticWindow(int keyframes, int track_length, double noise_px, Random& random) {
    constexpr int kPointsPerKeyframe = 21;
    const Camera camera = CameraOfEachModel()[0];
    std::vector<std::pair<Vector3, int>> points;
    for (int k = 0; k < keyframes; ++k) {
      const Rigid pose{ExpRotation({0.01 * k, -0.02 * k, 0.01}),
                       {0.15 * k, 0.05 * (k % 2), 0.03 * k}};
      truth.push_back({pose, -std::log(3.5)});
      map.AddKeyframe({k, pose});
      for (int n = 0; n < kPointsPerKeyframe && k + 1 < keyframes; ++n) {
        const Vector3 ray(random.Uniform(-0.3, 0.3), random.Uniform(-0.3, 0.3), 1);
        points.emplace_back(pose * Vector3(random.Uniform(2, 5) * ray), k);
      }
      for (size_t id = 0; id < points.size(); ++id) {
        const auto& [point, host] = points[id];
        if (k >= host + track_length) continue;
        Landmark& landmark =
            map.Observe(id, NoisySighting(camera, pose.Inverse() * point, noise_px, random))
                .landmark;
        const Vector3 ray = point - pose.translation;
        if (k == host) landmark = {pose.translation, ray.normalized(), 1 / ray.norm()};
      }
    }
  }

  // Those whose host is `wanted`, in a window that starts at the keyframe `first`.
  std::vector<WindowProblem::Track> Tracks(
      int first = 0, const std::function<bool(int)>& wanted = [](int) { return true; }) const {
    std::vector<WindowProblem::Track> tracks;
    for (const auto& [id, point] : map.points()) {
      const auto host = static_cast<int>(point.observations.front().keyframe);
      const auto last = static_cast<int>(point.observations.back().keyframe);
      if (host >= first && wanted(host))
        tracks.push_back({.id = id, .point = &point, .host = host - first, .last = last - first});
    }
    return tracks;
  }

  LocalMap map;
  std::vector<KeyframeState> truth;
};

// Each state after a random step of this size.
inline std::vector<KeyframeState> Disturbed(std::vector<KeyframeState> states, double sigma,
                                            Random& random) {
  for (KeyframeState& state : states) {
    KeyframeState::Step step;
    step << RandomVector(random, sigma), RandomVector(random, sigma),
        RandomVector(random, sigma).x();
    state = state.Plus(step);
  }
  return states;
}

}  // namespace reckon::testing
