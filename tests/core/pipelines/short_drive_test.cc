// It uses nothing but the core, so that it also runs cross-compiled.
#include <gtest/gtest.h>

#include "reckon/core/pipelines/pipeline.h"
#include "reckon/core/simulation/simulated_rig.h"

namespace reckon::testing {
namespace {

TEST(ShortDrive, IsMeasuredAndEndsWhereItShould) {
  constexpr int kFrames = 40;
  constexpr int64_t kIntervalNs = 100'000'000;
  const Path path = TownDrive(10);
  const SimulatedRig simulated(IdealStereoRig(IdealCamera(620, 200, 360), 0.54),
                               MakeStreet(path, 4, {}), path);
  const auto pipeline = CreatePipeline({PipelineKind::kStereo, simulated.rig()}).value();
  Estimate estimate;
  for (int i = 0; i < kFrames; ++i) {
    estimate = pipeline->Track({i * kIntervalNs, simulated.Images(i * kIntervalNs)}).value();
    ASSERT_EQ(estimate.state, TrackingState::kTracking) << i;
    pipeline->Refine();
  }
  const Rigid truth = simulated.Pose(0).Inverse() * simulated.Pose(estimate.timestamp_ns);
  EXPECT_GT(truth.translation.norm(), 10);
  EXPECT_LT((estimate.world_from_camera.translation - truth.translation).norm(),
            0.005 * truth.translation.norm());
}

}  // namespace
}  // namespace reckon::testing
