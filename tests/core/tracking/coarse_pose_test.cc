#include "reckon/core/tracking/coarse_pose.h"

#include <gtest/gtest.h>

#include <vector>

#include "reckon/core/base/random.h"

namespace reckon::testing {
namespace {

// A car that has turned a little more, and driven a little further, than was guessed.
class Aiming : public ::testing::Test {
 protected:
  static constexpr int kTracks = 32;

  // The first `moving` tracks are on something that has moved sideways.
  std::vector<CoarseMatch> Matches(int moving, double depth_spread) {
    std::vector<CoarseMatch> matches;
    for (int i = 0; i < kTracks; ++i) {
      Landmark landmark{
          Vector3::Zero(),
          Vector3(random_.Uniform(-0.5, 0.5), random_.Uniform(-0.2, 0.2), 1).normalized(),
          random_.Uniform(0.02, 0.1)};
      landmark.inverse_distance_variance = std::pow(depth_spread * landmark.inverse_distance, 2);
      matches.push_back({landmark, camera_.Project(landmark.SeenFrom(guess_)).value(),
                         camera_.Project(landmark.SeenFrom(truth_)).value() +
                             Vector2(i < moving ? 15 : 0, i < moving ? 8 : 0)});
    }
    return matches;
  }

  std::optional<CoarsePose> Sure(const std::vector<CoarseMatch>& matches,
                                 int tried = kTracks) const {
    const CoarsePose turned = FitCoarseRotation(camera_, guess_, matches, kTracks / 3).value();
    EXPECT_FALSE(turned.is_precise);
    EXPECT_LT(turned.world_from_camera.Minus(truth_).head<3>().norm(), 0.2 * kDegree);
    return FitCoarsePose(camera_, turned.world_from_camera, matches, tried);
  }

  const Camera camera_ = Camera::Create({1240, 376, 700, 700, 620, 188}).value();
  const Rigid guess_{Matrix3::Identity(), {0, 0, 0.9}};
  const Rigid truth_{ExpRotation({0, kDegree, 0}), {0, 0, 1}};
  Random random_;
};

TEST_F(Aiming, IsSureOnlyWhereNearlyAllTracksFitAndHaveDepths) {
  const CoarsePose sure = Sure(Matches(2, 0.02)).value();
  EXPECT_TRUE(sure.is_precise);
  EXPECT_LT(sure.world_from_camera.Minus(truth_).tail<3>().norm(), 0.01);
  EXPECT_FALSE(Sure(Matches(10, 0.02)));
  EXPECT_FALSE(Sure(Matches(0, 0.5)));
  EXPECT_FALSE(Sure(Matches(0, 0.02), 3 * kTracks));
}

}  // namespace
}  // namespace reckon::testing
