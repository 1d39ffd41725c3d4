#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

TEST(FeatureStreams, GoThroughMonoAndStereo) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.4), 90, 20);
  for (const PipelineKind kind : {PipelineKind::kMono, PipelineKind::kStereo}) {
    Rig rig = IdealStereoRig(IdealCamera(400, 300, 320), 0.15);
    if (kind == PipelineKind::kMono) rig.cameras.pop_back();
    const SimulatedRig simulated(rig, MakeRoom(route.path, route.duration_s()), route.path);
    const auto pipeline = MakePipeline(kind, rig);
    const std::vector<Estimate> estimates =
        TrackAll(*pipeline, simulated, route.timestamps_ns, ReplaceWithFeatures(simulated));
    EXPECT_EQ(CountMeasured(estimates), 90);
    EXPECT_LT(Score(estimates, simulated, kind == PipelineKind::kMono).ate_m, 0.015);

    Frame frame{10 * kSecond, {}, std::vector<std::vector<Feature>>(rig.cameras.size())};
    frame.features[0] = {{7, {5, 5}}, {7, {9, 9}}};
    EXPECT_EQ(FieldOf(pipeline->Track(frame).status()), "features[0].ids");
    frame.features[0] = {{7, {NAN, 5}}};
    EXPECT_EQ(FieldOf(pipeline->Track(frame).status()), "features[0].pixels");
    frame.features[0].clear();
    EXPECT_FALSE(IsMeasured(pipeline->Track(frame).value().state));
  }
}

}  // namespace
}  // namespace reckon::testing
