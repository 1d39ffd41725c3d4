// The server adds nothing to a pipeline's behaviour.
#include <gtest/gtest.h>

#include "reckon/server/sessions/session.h"
#include "reckon/server/wire/wire.h"
#include "reckon/tests/server/small_session.h"

namespace reckon::server {
namespace {

class SameAsCore : public ::testing::TestWithParam<v1::Pipeline> {};

TEST_P(SameAsCore, GivesThePosesOfTheLibraryWithItsDefaults) {
  const testing::SmallSession script(GetParam());
  v1::OpenSession open = script.open();
  open.clear_options();
  const ServerOptions options;
  Metrics metrics;
  const auto session = Session::Open({}, "", open, options, metrics).value();
  const auto pipeline =
      CreatePipeline({static_cast<PipelineKind>(GetParam()), script.rig()}).value();
  LevelWindow levels;
  for (int frame = 0; frame < 28; ++frame) {
    for (const v1::TrackRequest& request : script.Requests(frame)) {
      const std::optional<v1::TrackResponse> reply = session->Handle({request});
      session->Refine();
      if (!request.has_frame()) {
        ASSERT_TRUE(pipeline->AddImu(ReadImu(request.imu()), false).ok());
        continue;
      }
      const Estimate estimate =
          pipeline->Track(ReadFrame({request}, open.rig(), options.limits, levels).value()).value();
      ASSERT_EQ(ReadVector(reply.value().estimate().world_from_camera().translation()),
                estimate.world_from_camera.translation)
          << frame;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Pipelines, SameAsCore,
                         ::testing::Values(v1::PIPELINE_STEREO, v1::PIPELINE_MONO,
                                           v1::PIPELINE_VEHICLE, v1::PIPELINE_FLOW,
                                           v1::PIPELINE_MONO_INERTIAL, v1::PIPELINE_RGBD));

}  // namespace
}  // namespace reckon::server
