// The fixtures here were written by the releases of their formats.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/pipelines/pipeline.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/host.h"
#include "reckon/server/sessions/checkpoint.h"
#include "reckon/server/sessions/session.h"
#include "reckon/tests/server/varied_session.h"

namespace reckon::server {
namespace {

using testing::CirclingSession;
using testing::FeatureSession;

class OldCheckpoint : public ::testing::Test {
 protected:
  static std::string Stored(const std::string& name) {
    return ReadSettingFile("tests/fixtures/checkpoints/" + name + ".bin").value();
  }

  static PartedState StateOf(const std::string& stored) {
    PartedState state;
    auto [checkpoint, parts] = OpenCheckpoint(stored).value();
    state.parts = std::move(parts);
    state.rest = checkpoint.pipeline_state();
    state.revision = checkpoint.parts_revision();
    return state;
  }

  // A pipeline that can take a CirclingSession's state.
  static std::unique_ptr<Pipeline> MonoWithPlaces() {
    return CreatePipeline(
               {PipelineKind::kMono, {.cameras = {IdealCamera(224, 128, 170)}}, {.places = true}})
        .value();
  }

  Session::Created Restore(const std::string& stored) {
    return Session::Restore({}, "", stored, options_, metrics_);
  }

  // Tracks on from the fixture, and expects every frame to be measured in the first epoch.
  template <typename Script>
  static v1::Estimate TrackOn(const Script& script, int end, Session& session) {
    v1::Estimate last;
    for (int frame = Script::kFixtureFrames; frame < end; ++frame) {
      last = session.Handle({script.Request(frame)}).value().estimate();
      session.Refine();
      EXPECT_EQ(last.state(), v1::TRACKING_STATE_TRACKING) << frame;
      EXPECT_EQ(last.epoch(), 0) << frame;
    }
    return last;
  }

  const ServerOptions options_{};
  Metrics metrics_;
};

TEST_F(OldCheckpoint, OfAFeatureStreamTracksOnInItsUnit) {
  for (const v1::Pipeline pipeline : {v1::PIPELINE_MONO, v1::PIPELINE_STEREO}) {
    const FeatureSession script(pipeline);
    const auto session = Restore(Stored(EnumLabel(pipeline) + "-features-v2")).value();
    const Vector3 start = script.Pose(FeatureSession::kFixtureFrames - 1).translation;
    const double unit =
        start.norm() /
        ReadVector(session->Describe().last_estimate().world_from_camera().translation()).norm();
    const Vector3 end = ReadVector(TrackOn(script, 30, *session).world_from_camera().translation());
    EXPECT_LT((unit * end - script.Pose(29).translation).norm(),
              0.1 * (script.Pose(29).translation - start).norm());
  }
}

TEST_F(OldCheckpoint, ClosesALoopWithAPlaceThatWasStoredApart) {
  const auto session = Restore(Stored("mono-places-v2")).value();
  EXPECT_TRUE(session->SnapshotMap()().loops.empty());
  TrackOn(CirclingSession(), CirclingSession::kLapFrames + 15, *session);
  const PlaceMap map = session->SnapshotMap()();
  ASSERT_FALSE(map.loops.empty());
  EXPECT_LT(map.loops[0].earlier_ns, 15 * CirclingSession::kIntervalNs);
  EXPECT_GT(map.loops[0].later_ns, 75 * CirclingSession::kIntervalNs);
}

TEST_F(OldCheckpoint, HasAllItsPartsReplacedByTheNextSave) {
  const PartedState old = StateOf(Stored("mono-places-v2"));
  ASSERT_GE(old.parts.size(), 2);
  const auto session = Restore(Stored("mono-places-v2")).value();
  const StoredSession next = session->SaveChanges();
  EXPECT_EQ(next.builds_on, 0);
  EXPECT_EQ(next.parts.size(), old.parts.size());
  EXPECT_TRUE(StateOf(Restore(next.Joined()).value()->Save().Joined()).parts ==
              StateOf(next.Joined()).parts);
  session->Stored(session->sequence(), next.revision, true);
  EXPECT_TRUE(session->SaveChanges().parts.empty());
}

TEST_F(OldCheckpoint, InOnePieceGivesWhatItsPartsDo) {
  const PartedState parted = StateOf(Stored("mono-places-v2"));
  std::string whole = parted.rest;
  for (const auto& [number, part] : parted.parts) whole += part;
  const auto from_parts = MonoWithPlaces();
  const auto from_whole = MonoWithPlaces();
  ASSERT_EQ(from_parts->RestoreFromParts(parted), absl::OkStatus());
  ASSERT_EQ(from_whole->Restore(whole), absl::OkStatus());
  EXPECT_TRUE(from_parts->Save() == from_whole->Save());
}

TEST_F(OldCheckpoint, IsDamagedWithAPartThatIsMissingCutOrAnother) {
  std::vector<PartedState> states(3, StateOf(Stored("mono-places-v2")));
  states[0].parts.erase(1);
  states[1].parts[1].pop_back();
  states[2].parts[1] = states[2].parts[0];
  for (const PartedState& state : states)
    EXPECT_TRUE(absl::IsDataLoss(MonoWithPlaces()->RestoreFromParts(state)));
}

TEST_F(OldCheckpoint, IsDamagedIfCutExtendedOrOfAnotherFormat) {
  for (const char* name : {"stereo-v1", "mono-v1", "vehicle-v1", "flow-v1", "stereo-v2", "mono-v2",
                           "vehicle-v2", "flow-v2", "mono_inertial-v2", "rgbd-v2"}) {
    state::v1::Checkpoint checkpoint = OpenCheckpoint(Stored(name)).value().message;
    const std::string state = checkpoint.pipeline_state();
    const char other_format = state[0] == 1 ? 2 : 1;
    for (const std::string& damaged :
         {state.substr(0, 4), state.substr(0, state.size() / 2), state.substr(0, state.size() - 1),
          state + 'x', other_format + state.substr(1), '\0' + state.substr(1)}) {
      checkpoint.set_pipeline_state(damaged);
      EXPECT_EQ(Restore(SealCheckpoint(checkpoint)).status(),
                absl::DataLossError("the checkpoint is damaged"))
          << name << " of " << damaged.size() << " bytes";
    }
  }
}

}  // namespace
}  // namespace reckon::server
