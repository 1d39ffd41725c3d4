// A stereo rig that has one camera for a while.
#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

constexpr int kDriveFrames = 90;

// `lacks` says whether a frame lacks a camera's image.
struct DriveWithout {
  explicit DriveWithout(const std::function<bool(int frame, int camera)>& lacks)
      : estimates(TrackRoute(PipelineKind::kStereo, simulated, route, [&](Frame& frame) {
          for (const int camera : {0, 1}) {
            if (lacks(static_cast<int>(frame.timestamp_ns / (100 * kMillisecond)), camera))
              frame.images[camera] = {};
          }
        })) {
    EXPECT_EQ(estimates.back().epoch, 0);
    EXPECT_EQ(CountFalse(estimates, simulated), 0);
  }

  Route route = EvenRoute(TownDrive(9), kDriveFrames, 10);
  SimulatedRig simulated{IdealStereoRig(SmallStreetCamera(), 0.54),
                         MakeStreet(route.path, route.duration_s()), route.path};
  std::vector<Estimate> estimates;
};

TEST_ON_SEEDS(DeadCamera, LeavesTheOtherToCarryOnAndRejoins) {
  for (const int dead : {0, 1}) {
    const DriveWithout drive(
        [dead](int frame, int camera) { return camera == dead && frame >= 15 && frame < 65; });
    EXPECT_EQ(CountMeasured(drive.estimates), kDriveFrames);
    EXPECT_LT(Score(drive.estimates, drive.simulated).drift.value().translation_pct, 1.5);
    // The metres are carried on, and that is said.
    EXPECT_GT(drive.estimates[60].scale_sigma.value(), drive.estimates[25].scale_sigma.value());
    EXPECT_TRUE(drive.estimates[70].metric_scale && !drive.estimates[70].scale_sigma);
    EXPECT_NEAR(LengthRatio(drive.estimates, drive.simulated, 70, 89), 1, 0.015);
  }
}

TEST_ON_SEEDS(DeadCamera, FromTheStartLeavesNoMetresUntilItJoins) {
  const DriveWithout drive([](int frame, int camera) { return camera == 0 && frame < 25; });
  EXPECT_GE(CountMeasured(drive.estimates), kDriveFrames - 3);
  EXPECT_FALSE(drive.estimates[24].metric_scale);
  ASSERT_TRUE(drive.estimates[26].metric_scale);
  const double factor = drive.estimates[26].length_factor.value();
  EXPECT_NEAR(factor * LengthRatio(drive.estimates, drive.simulated, 10, 24), 1, 0.05);
  EXPECT_NEAR(LengthRatio(drive.estimates, drive.simulated, 26, 89), 1, 0.015);
}

TEST_ON_SEEDS(DeadCamera, MayDropAnyFrame) {
  const DriveWithout drive([](int frame, int camera) { return frame % 7 == 2 + 3 * camera; });
  EXPECT_EQ(CountMeasured(drive.estimates), kDriveFrames);
  EXPECT_LT(Score(drive.estimates, drive.simulated).drift.value().translation_pct, 1);
}

}  // namespace
}  // namespace reckon::testing
