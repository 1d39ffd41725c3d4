#pragma once

#include <deque>

#include "reckon/core/solvers/bundle.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {

// A stereo rig moving forward past points, with disturbed poses and depths.
struct SyntheticBundle {
  SyntheticBundle(int poses, int points) {
    Random random;
    const Camera camera = CameraOfEachModel()[0];
    const Rigid cam1_from_cam2{Matrix3::Identity(), {0.3, 0, 0}};
    for (int i = 0; i < poses; ++i) {
      truth.push_back(Rigid{Matrix3::Identity(), {0, 0, 0.3 * i}} * RandomPose(random, 0.01, 0.02));
      bundle.poses.push_back(i == 0 ? truth[i] : truth[i] * RandomPose(random, 0.001, 0.01));
    }
    for (int n = 0; n < points; ++n) {
      const Vector3 point = RandomVisiblePoint(camera, 8, 30, random);
      landmarks.push_back(
          {Vector3::Zero(), point.normalized(), random.Uniform(0.97, 1.03) / point.norm()});
      for (int i = 0; i < poses; ++i) {
        for (const Rigid& offset : {Rigid(), cam1_from_cam2}) {
          sightings.push_back(
              NoisySighting(camera, (truth[i] * offset).Inverse() * point, 0.3, random)
                  .InFirstCamera(offset));
          bundle.observations.push_back({i, &sightings.back()});
        }
      }
      bundle.points.push_back({&landmarks.back(), static_cast<int>(sightings.size())});
    }
  }

  std::vector<Rigid> truth;
  std::deque<Landmark> landmarks;
  std::deque<Sighting> sightings;
  Bundle bundle;
};

}  // namespace reckon::testing
