#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/scenes.h"

namespace reckon::testing {
namespace {

// The room's walls are cut from one pattern. The lens is covered after `seen` frames, and the
// camera wakes a lap and `further` frames later.
std::vector<Estimate> AfterALoss(PipelineKind kind, const SimulatedRig& simulated, int seen,
                                 int further) {
  const int wakes = seen + kLapFrames + further;
  std::vector<int64_t> times;
  for (int i = 0; i < wakes + 4; ++i) {
    if (i < seen || i >= wakes || i % 10 == 0) times.push_back(i * kSecond / 10);
  }
  std::vector<Estimate> estimates =
      TrackRoute(kind, simulated, {RoundTheRoom, times}, [&](Frame& frame) {
        const int64_t index = frame.timestamp_ns * 10 / kSecond;
        if (index >= seen && index < wakes) BlackOut(frame);
      });
  return {estimates.end() - 4, estimates.end()};
}

TEST(PerceptualAliasing, IsNotTakenForTheOldViewAfterALossWhichItselfIsKnownAgain) {
  for (const PipelineKind kind : {PipelineKind::kMono, PipelineKind::kStereo}) {
    Rig rig = IdealStereoRig(IdealCamera(256, 192, 190), 0.15);
    if (kind == PipelineKind::kMono) rig.cameras.pop_back();
    const SimulatedRig simulated(rig, MakeRoom(RoundTheRoom, kLapFrames / 10.0), RoundTheRoom);
    for (const int seen : {9, 21, 33}) {
      for (int further = 0; further < kLapFrames; further += 4) {
        const std::vector<Estimate> estimates = AfterALoss(kind, simulated, seen, further);
        if (further == 0) {
          EXPECT_TRUE(estimates.back().epoch == 0 && IsMeasured(estimates.back().state)) << seen;
        }
        for (const Estimate& estimate : estimates) {
          if (estimate.epoch > 0 || !IsMeasured(estimate.state)) continue;
          const Vector6 error = (simulated.Pose(0) * estimate.world_from_camera)
                                    .Minus(simulated.Pose(estimate.timestamp_ns));
          EXPECT_LT(error.head<3>().norm(), 20 * kDegree) << seen << " " << further;
        }
      }
    }
  }
}

}  // namespace
}  // namespace reckon::testing
