#include "reckon/server/wire/map_file.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/core/maps/map_builder.h"
#include "reckon/core/maps/map_search.h"
#include "reckon/server/sessions/checkpoint.h"
#include "reckon/server/sessions/session.h"
#include "reckon/tests/server/fixture.h"

namespace reckon::server {
namespace {

using testing::Fixture;
using ::testing::HasSubstr;
using testing::SmallSession;

constexpr char kMapFixture[] = "tests/fixtures/maps/room-v1.reckonmap";
constexpr char kLocalisingFixture[] = "tests/fixtures/checkpoints/localising-v3.bin";
const ServerOptions kDefaults;

std::string FileOf(const MapContent& content) {
  std::string file;
  EXPECT_TRUE(WriteMapFile(content, [&file](std::string_view bytes) {
                file += bytes;
                return absl::OkStatus();
              }).ok());
  return file;
}

absl::StatusOr<MapContent> ContentOf(std::string_view file, size_t piece = 4099) {
  MapContent content;
  MapFileReader reader([&content](MapPlace place) { content.places.push_back(std::move(place)); });
  for (size_t at = 0; at < file.size(); at += piece)
    RECKON_RETURN_IF_ERROR(reader.Read(file.substr(at, piece)));
  RECKON_RETURN_IF_ERROR(reader.Finish(content));
  return content;
}

std::string StoredMap() {
  return Fixture(kMapFixture, [] {
    Metrics metrics;
    const SmallSession script(v1::PIPELINE_STEREO);
    v1::OpenSession open = script.open();
    open.set_mapping(true);
    const auto session = Session::Open({}, "", open, kDefaults, metrics).value();
    Play(script, 0, 30, *session);
    return FileOf(BuildMap(*session->SnapshotSurvey(), nullptr).value().content);
  });
}

TEST(MapFile, StoredFixtureOpensWholeAndLocalises) {
  const std::string file = StoredMap();
  const Map map(ContentOf(file).value());
  EXPECT_TRUE(map.content().metric);
  EXPECT_GT(map.content().down.value().y(), 0.99);
  EXPECT_EQ(FileOf(map.content()).size(), file.size());
  EXPECT_EQ(ContentOf(file, 1).value().places.size(), map.places().size());
  const SmallSession script(v1::PIPELINE_MONO);
  const auto pose =
      LocaliseImage(map, script.FirstImage(7), script.rig().cameras[0], {}).map_from_camera;
  EXPECT_LT(pose.value().Minus(script.Pose(7)).norm(), 0.05);
}

TEST(MapFile, StoredFixtureOfAMappingSessionInAMapGoesOnLocalised) {
  Metrics metrics;
  const auto map = std::make_shared<const Map>(ContentOf(StoredMap()).value());
  const SmallSession script(v1::PIPELINE_MONO);
  const std::string stored = Fixture(kLocalisingFixture, [&] {
    v1::OpenSession open = script.open();
    open.set_mapping(true);
    open.mutable_map()->set_name("room");
    open.mutable_map()->set_version(1);
    const auto session = Session::Open({}, "", open, kDefaults, metrics, map).value();
    Play(script, 0, SmallSession::kFixtureFrames, *session);
    return session->Save().Joined();
  });
  const auto session = Session::Restore({}, "", stored, kDefaults, metrics, map).value();
  const v1::Localisation found =
      Play(script, SmallSession::kFixtureFrames, SmallSession::kFixtureFrames + 1, *session)
          .localisation();
  ASSERT_TRUE(found.localised());
  EXPECT_LT(ReadTransform(found.map_from_camera())
                .value()
                .Minus(script.Pose(SmallSession::kFixtureFrames))
                .norm(),
            0.1);
}

TEST(MapFile, NoCutAndNoFlippedBitGoesUnnoticed) {
  const std::string file = StoredMap();
  Random random;
  for (int trial = 0; trial < 300; ++trial) {
    const size_t at = trial < 80 ? trial : random.Below(static_cast<int>(file.size()));
    EXPECT_THAT(ContentOf(file.substr(0, at)).status().ToString(), HasSubstr("truncated")) << at;
    std::string flipped = file;
    flipped[at] = static_cast<char>(flipped[at] ^ (1 << random.Below(8)));
    EXPECT_TRUE(absl::IsInvalidArgument(ContentOf(flipped).status())) << at;
  }
  EXPECT_THAT(ContentOf(file + "x").status().ToString(), HasSubstr("bytes follow"));
}

TEST(MapFile, RefusesValuesOutOfRange) {
  MapContent content = ContentOf(StoredMap()).value();
  const auto place = std::make_shared<Place>(*content.places[0].place);
  place->features[7].ray.sigma = NAN;
  content.places[0].place = place;
  EXPECT_THAT(ContentOf(FileOf(content)).status().ToString(), HasSubstr("place 0: feature 7"));
}

}  // namespace
}  // namespace reckon::server
