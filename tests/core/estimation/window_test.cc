#include "reckon/core/estimation/window.h"

#include <gtest/gtest.h>

#include "reckon/core/geometry/persist.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

constexpr int kUsualKeyframes = 6;

// Gives a window the keyframes of a camera that looks at a long, slanted wall 3 units away.
class WallWalk {
 public:
  WallWalk(uint64_t seed, double relief) : random_(seed) {
    for (int n = 0; n < 600; ++n) {
      const double y = random_.Uniform(-1, 1);
      points_.emplace_back(random_.Uniform(-1.5, 8), y,
                           3 + 0.6 * y + random_.Uniform(-relief, relief));
    }
  }

  // The window is told that the camera has moved by `guessed` since the last keyframe.
  void AddKeyframe(const Rigid& truth, const Rigid& guessed, Window& window) {
    const bool is_first = window.map().empty();
    window.AddKeyframe(
        {time_++, is_first ? truth : window.keyframes().back().world_from_camera * guessed},
        1 / 3.0);
    std::map<uint64_t, Sighting> seen;
    for (size_t id = 0; id < points_.size(); ++id) {
      const Vector3 point = truth.Inverse() * points_[id];
      if (std::abs(point.x()) < 0.4 * point.z())
        seen[id] = NoisySighting(camera_, point, 0.3, random_);
    }
    if (!is_first) {
      for (const auto& [id, sighting] : seen) window.Observe(id, sighting);
      window.Solve(random_);
      window.Retire([&](uint64_t id) { return seen.contains(id); });
    }
    for (const auto& [id, sighting] : seen) {
      if (window.map().Find(id) == nullptr) window.StartLandmark(id, sighting, 1 / 3.0);
    }
  }

 private:
  Camera camera_ = CameraOfEachModel()[0];
  Random random_;
  std::vector<Vector3> points_;
  int64_t time_ = 0;
};

Rigid At(double x, double y = 0, double z = 0) { return {Matrix3::Identity(), {x, y, z}}; }

std::string Saved(Window& window) {
  std::string bytes;
  Archive archive(bytes);
  archive(window);
  return bytes;
}

TEST(Window, LeavesTheMinimumInWhichAShiftPassesForATurn) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    WallWalk walk(seed, seed % 2 == 0 ? 0 : 0.4);
    Window window({kUsualKeyframes});
    // Twice the turn that would mimic the step, and the step backwards: depths reversed.
    const Rigid reversed{ExpRotation({0, 2 * 0.03 / 3, 0}), {-0.03, 0, 0}};
    for (int k = 0; k < 12; ++k)
      walk.AddKeyframe(At(0.03 * k, 0.002 * k * k), k < 4 ? reversed : Rigid(), window);
    const Rigid& last = window.keyframes().back().world_from_camera;
    const Rigid motion = window.keyframes().front().world_from_camera.Inverse() * last;
    EXPECT_LT(AngleDeg(motion.rotation, Matrix3::Identity()), 0.3) << seed;
    EXPECT_LT(AngleDeg(motion.translation, Vector3(0.33, 0.242, 0)), 3) << seed;
    EXPECT_EQ(window.hypotheses(), 1) << seed;
  }
}

TEST(Window, KeepsBothPosesOfAPlaneAndGoesOnAlikeAfterARestore) {
  WallWalk walk(1, 0);
  Window window({kUsualKeyframes});
  int open = 0;
  for (int k = 0; k < 8; ++k) {
    Window restored({kUsualKeyframes});
    const std::string bytes = Saved(window);
    Archive archive(bytes, Archive::kVersion);
    archive(restored);
    ASSERT_TRUE(archive.ok() && archive.at_end());
    open += restored.hypotheses() > 1 ? 1 : 0;
    const Rigid step = At(0.03, 0, 0.05);
    WallWalk(walk).AddKeyframe(At(0.03 * k, 0, 0.05 * k), step, restored);
    walk.AddKeyframe(At(0.03 * k, 0, 0.05 * k), step, window);
    ASSERT_TRUE(Saved(restored) == Saved(window)) << k;
  }
  EXPECT_GT(open, 1);
}

TEST(Window, RetiresTheKeyframesWithoutABaselineFirst) {
  WallWalk walk(2, 0.4);
  Window window({kUsualKeyframes});
  for (int k = 0; k < 3; ++k) walk.AddKeyframe(At(0.2 * k), At(0.2), window);
  for (int k = 0; k < 20; ++k) walk.AddKeyframe(At(0.4), {}, window);
  ASSERT_EQ(window.keyframes().size(), kUsualKeyframes);
  EXPECT_EQ(window.keyframes()[0].timestamp_ns, 0);
  EXPECT_EQ(window.keyframes()[1].timestamp_ns, 1);
}

TEST(Window, KeepsItsUnitAndItsSizeOnALongWalk) {
  WallWalk walk(3, 0.4);
  Window window({kUsualKeyframes});
  std::vector<double> steps;
  for (int k = 0; k < 30; ++k) {
    walk.AddKeyframe(At(0.22 * k), At(0.22), window);
    const std::span<const StampedPose> keyframes = window.keyframes();
    EXPECT_LE(keyframes.size(), kUsualKeyframes * 3 / 2);
    if (k > 1) {
      steps.push_back(Distance(keyframes.back().world_from_camera,
                               keyframes[keyframes.size() - 2].world_from_camera));
    }
  }
  EXPECT_GT(window.keyframes().front().timestamp_ns, 10);
  for (const double step : steps) EXPECT_NEAR(step / steps[0], 1, 0.05);
}

}  // namespace
}  // namespace reckon::testing
