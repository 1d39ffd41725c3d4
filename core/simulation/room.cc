#include <algorithm>

#include "reckon/core/simulation/scene.h"

namespace reckon {

Scene MakeRoom(const Path& path, double duration_s) {
  constexpr double kClearance = 2.2;
  constexpr int kFurniture = 40;
  std::vector<Vector3> visited;
  Eigen::AlignedBox3d bounds;
  for (int step = 0; step <= 20 * duration_s; ++step) {
    visited.push_back(path(step / 20.0).translation);
    bounds.extend(visited.back());
  }
  const Vector3 size = bounds.sizes().array() + 2 * kClearance;

  Scene scene;
  Random random{1};
  scene.bodies[0].AddBox({Matrix3::Identity(), bounds.center()}, size, {.texels_per_metre = 110},
                         random);
  for (int attempt = 0, placed = 0; attempt < 1000 && placed < kFurniture; ++attempt) {
    Vector3 centre;
    Vector3 sides;
    for (int axis = 0; axis < 3; ++axis) {
      centre[axis] = bounds.center()[axis] + size[axis] * random.Uniform(-0.5, 0.5);
      sides[axis] = random.Uniform(0.3, 1.1);
    }
    const auto too_near = [&](const Vector3& at) {
      return (at - centre).norm() < 1 + sides.norm() / 2;
    };
    if (std::ranges::any_of(visited, too_near)) continue;
    const Paint paint{random.Uniform(80, 170), 110, random.Uniform(120, 220)};
    scene.bodies[0].AddBox({ExpRotation({0, random.Uniform(0, 3), 0}), centre}, sides, paint,
                           random);
    ++placed;
  }
  return scene;
}

}  // namespace reckon
