#include "reckon/server/sessions/checkpoint.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/client/uplink/h264_encoder.h"
#include "reckon/core/base/archive.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/host.h"
#include "reckon/server/sessions/session.h"
#include "reckon/tests/server/fixture.h"

namespace reckon::server {
namespace {

using testing::Fixture;
using ::testing::HasSubstr;
using testing::SmallSession;

const ServerOptions kOptions;

std::string FixturePath(v1::Pipeline pipeline, uint32_t version) {
  return "tests/fixtures/checkpoints/" + EnumLabel(pipeline) + "-v" + std::to_string(version) +
         ".bin";
}

class StoredFixture : public ::testing::TestWithParam<v1::Pipeline> {};

TEST_P(StoredFixture, OfEveryFormatOpensWholeAndTracksOn) {
  Metrics metrics;
  const SmallSession script(GetParam());
  Fixture(FixturePath(GetParam(), Archive::kVersion), [&] {
    const auto session = Session::Open({}, "", script.open(), kOptions, metrics).value();
    Play(script, 0, SmallSession::kFixtureFrames, *session);
    return session->Save().checkpoint;
  });
  const uint32_t first_version = 1 + (GetParam() >= v1::PIPELINE_MONO_INERTIAL ? 1 : 0) +
                                 (GetParam() >= v1::PIPELINE_MULTICAM ? 1 : 0);
  for (uint32_t version = first_version; version <= Archive::kVersion; ++version) {
    const std::string stored = ReadSettingFile(FixturePath(GetParam(), version)).value();
    const auto session = Session::Restore({}, "", stored, kOptions, metrics).value();
    if (version == Archive::kVersion) {
      EXPECT_TRUE(OpenCheckpoint(session->Save().checkpoint)->message.pipeline_state() ==
                  OpenCheckpoint(stored)->message.pipeline_state());
    }
    const v1::Estimate last = Play(script, SmallSession::kFixtureFrames, 18, *session);
    EXPECT_EQ(session->Describe().statistics().tracked_frames(), 18);
    EXPECT_EQ(last.epoch(), 0);
    for (const v1::Warning& warning : last.warnings())
      EXPECT_NE(warning.code(), v1::WARNING_CODE_POSE_UNCERTAIN) << version << warning.message();
    const Vector3 position = ReadVector(last.world_from_camera().translation());
    if (GetParam() == v1::PIPELINE_MONO_INERTIAL) {
      // Its first lengths had another unit, so only the last step can be compared.
      const Vector3 step = ReadVector(last.motion().previous_from_current().translation());
      EXPECT_TRUE(last.metric_scale());
      EXPECT_NEAR(step.norm(), (script.Pose(17).translation - script.Pose(16).translation).norm(),
                  0.01);
    } else {
      EXPECT_GT(position.normalized().dot(script.Pose(17).translation.normalized()), 0.99);
    }
    EXPECT_EQ(last.inertial().has_gravity(), script.open().rig().has_imu());
  }
}

INSTANTIATE_TEST_SUITE_P(Pipelines, StoredFixture,
                         ::testing::Values(v1::PIPELINE_STEREO, v1::PIPELINE_MONO,
                                           v1::PIPELINE_VEHICLE, v1::PIPELINE_FLOW,
                                           v1::PIPELINE_MONO_INERTIAL, v1::PIPELINE_RGBD,
                                           v1::PIPELINE_MULTICAM));

// The unit that follows is stored too, since another release of x264 would not continue the stream.
TEST(Checkpoint, StoredBetweenKeyFramesDecodesTheNextUnit) {
  Metrics metrics;
  const SmallSession script(v1::PIPELINE_VEHICLE);
  const Camera camera = script.rig().cameras[0];
  auto encoder = client::H264Encoder::Open(camera.width(), camera.height(), std::nullopt).value();
  const auto request_of = [&](int frame, const std::string& unit) {
    v1::TrackRequest request = script.Requests(frame).back();
    request.mutable_frame()->mutable_images(0)->set_h264(unit);
    return request;
  };
  const auto encode = [&](int frame) {
    return encoder
        .Encode(script.FirstImage(frame), script.Requests(frame).back().frame().timestamp_ns())
        .value();
  };
  const std::string stored = Fixture("tests/fixtures/checkpoints/h264-v3.bin", [&] {
    v1::OpenSession open = script.open();
    open.set_h264(true);
    const auto session = Session::Open({}, "", open, kOptions, metrics).value();
    for (int frame = 0; frame < SmallSession::kFixtureFrames; ++frame)
      session->Handle({request_of(frame, encode(frame))});
    return session->Save().checkpoint;
  });
  constexpr int kNext = SmallSession::kFixtureFrames;
  const std::string unit =
      Fixture("tests/fixtures/checkpoints/h264-v3-next.h264", [&] { return encode(kNext); });

  ASSERT_EQ(OpenCheckpoint(stored).value().message.h264(0).units_size(), kNext);
  const auto session = Session::Restore({}, "", stored, kOptions, metrics).value();
  const v1::Estimate next = session->Handle({request_of(kNext, unit)}).value().estimate();
  EXPECT_EQ(next.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(next.epoch(), 0);
  EXPECT_NEAR(next.world_from_camera().translation().z(), script.Pose(kNext).translation.z(), 0.6);
}

TEST(Checkpoint, OfAPairThatOnlyEarlierReleasesOpenedGoesOn) {
  Metrics metrics;
  const SmallSession script(v1::PIPELINE_STEREO);
  const auto session = Session::Open({}, "", script.open(), kOptions, metrics).value();
  state::v1::Checkpoint checkpoint = OpenCheckpoint(session->Save().checkpoint).value().message;
  Write(Rigid{ExpRotation(120 * kDegree * Vector3::UnitY()), {-0.2, 0, 0}},
        *checkpoint.mutable_open()->mutable_rig()->mutable_cam2_from_cam1());
  EXPECT_FALSE(Session::Open({}, "", checkpoint.open(), kOptions, metrics).ok());
  const auto restored = Session::Restore({}, "", SealCheckpoint(checkpoint), kOptions, metrics);
  ASSERT_TRUE(restored.ok()) << restored.status();
  EXPECT_EQ(Play(script, 0, 5, **restored).timestamp_ns(), 400'000'000);
}

TEST(Checkpoint, SaysWhetherItIsDamagedOrNewer) {
  state::v1::Checkpoint checkpoint;
  checkpoint.set_pipeline_state(std::string(100, 'x'));
  const std::string sealed = SealCheckpoint(checkpoint);
  std::string flipped = sealed;
  flipped[60] ^= 1;
  for (const std::string& damaged : {flipped, sealed.substr(0, 50), std::string()}) {
    EXPECT_THAT(OpenCheckpoint(damaged).status().ToString(),
                HasSubstr("DATA_LOSS: the checkpoint is damaged"));
  }
  state::v1::Envelope envelope;
  envelope.set_format_version(Archive::kVersion + 1);
  EXPECT_THAT(OpenCheckpoint(envelope.SerializeAsString()).status().ToString(),
              HasSubstr("newer release"));
}

}  // namespace
}  // namespace reckon::server
