#include <gtest/gtest.h>

#include "reckon/core/simulation/simulated_rig.h"
#include "reckon/core/tracking/surface_alignment.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

TEST(Surfaces, GiveTheStepToTheTruePoseWithEveryInstructionSet) {
  Intrinsics lens = IdealCamera(256, 192, 190).intrinsics();
  lens.distortion_model = DistortionModel::kRadialTangential;
  lens.distortion = {-0.2, 0.05, 0, 0};
  const Camera camera = Camera::Create(lens).value();
  const Path path = HandHeldPath(0.5, 0.4);
  const SimulatedRig simulated({.cameras = {camera}}, MakeRoom(path, 1), path);
  const SurfaceGrid grid(camera);
  const auto surfaces_at = [&](int64_t time_ns) {
    return grid.SurfacesOf(grid.Sample({simulated.Depth(time_ns), camera}, Mask({}, 0)));
  };
  const Surfaces fixed = surfaces_at(0);
  const Surfaces moving = surfaces_at(300'000'000);
  const Rigid truth = simulated.Pose(0).Inverse() * simulated.Pose(300'000'000);
  const Vector6 error = (Vector6() << 1, -2, 1, 4, -3, 5).finished() / 1000;
  ForEachInstructionSet([&] {
    const SurfaceComparison seen =
        CompareSurfaces(grid.shape(), fixed, moving, truth.Plus(error), {});
    EXPECT_GT(seen.agreement, 0.85);
    // The gradient is what the Hessian makes of the error.
    const Vector6 expected = seen.terms.hessian * error;
    EXPECT_LT((seen.terms.gradient - expected).norm(), 0.15 * expected.norm());
  });
}

TEST(DepthMap, DistrustsEdgesAndFarPoints) {
  Image<float> metres(64, 48, 1);
  for (int y = 0; y < 48; ++y) std::fill(metres.row(y) + 32, metres.row(y) + 60, 4);
  metres.at(10, 10) = 0;
  const DepthMap depth(metres, IdealCamera(128, 96, 100));
  const auto at = [&](double x, double y) { return depth.RangeAt({x, y}, Vector3::UnitZ(), 1); };
  EXPECT_EQ(at(40, 40)->distance, 1);
  EXPECT_EQ(at(90, 40)->distance, 4);
  EXPECT_GT(at(90, 40)->sigma, 6 * at(40, 40)->sigma);
  EXPECT_GT(at(62, 40)->sigma, 0.5);
  EXPECT_FALSE(at(20, 20));
}

}  // namespace
}  // namespace reckon::testing
