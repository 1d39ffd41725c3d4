#include "reckon/core/mapping/rival_maps.h"

#include <gtest/gtest.h>

#include "reckon/core/simulation/simulated_rig.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

// A narrow camera slides to the right past points about 2 m away. The map starts as if it had moved
// by `believed` times that, and had turned to make up for the difference.
LocalMap SlidingMap(double believed) {
  const Camera camera = IdealCamera(400, 300, 800);
  Random random;
  std::vector<Vector3> points(150);
  for (Vector3& point : points)
    point = Vector3(random.Uniform(-0.2, 0.2), random.Uniform(-0.15, 0.15), 1) *
            random.Uniform(1.6, 2.5);
  LocalMap map;
  for (int keyframe = 0; keyframe < 5; ++keyframe) {
    const Vector3 shift(0.03 * keyframe, 0, 0);
    map.AddKeyframe(
        {keyframe, {ExpRotation({0, (1 - believed) * shift.x() / 2, 0}), believed * shift}});
    for (size_t id = 0; id < points.size(); ++id) {
      const Vector2 pixel =
          camera.Project(points[id] - shift).value() + RandomVector(random, 0.1).head<2>();
      map.Observe(id, Sighting::Of(camera, pixel, Matrix2::Identity() / 0.1).value())
          .landmark.Assume(0.5, 0.25);
    }
  }
  map.MoveKeyframes(0, [](const Rigid& pose) { return pose; });
  return map;
}

TEST(RivalMaps, ReversalMendsAMapThatRefinementAloneLeavesReversed) {
  LocalMap plain = SlidingMap(-1);
  plain.Refine(8, 3);
  EXPECT_GT(AngleDeg(plain.keyframes().back().world_from_camera.rotation, Matrix3::Identity()), 3);
  for (const double believed : {-1, 1}) {
    LocalMap map = SlidingMap(believed);
    ASSERT_TRUE(CouldHaveReversed(map, 8));
    EXPECT_FALSE(KeepTheBetter(map, WithDepthsReversed(map, 8, 0.5), 8, 3));
    const Rigid& pose = map.keyframes().back().world_from_camera;
    EXPECT_LT(AngleDeg(pose.rotation, Matrix3::Identity()), 0.3) << believed;
    EXPECT_GT(pose.translation.x(), 0.1) << believed;
  }
}

TEST(RivalMaps, AnotherNewestPoseWinsOnlyIfItIsBetter) {
  const Rigid truth{Matrix3::Identity(), {0.12, 0, 0}};
  for (const double believed : {-1, 1}) {
    LocalMap map = SlidingMap(believed);
    const Rigid other = SlidingMap(-believed).keyframes().back().world_from_camera;
    KeepTheBetter(map, WithNewestAt(map, 0, other), 8, 3);
    EXPECT_LT(Distance(map.keyframes().back().world_from_camera, truth), 0.01) << believed;
  }
}

}  // namespace
}  // namespace reckon::testing
