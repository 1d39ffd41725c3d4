#include "reckon/core/places/atlas.h"

#include <gtest/gtest.h>

#include "reckon/core/base/archive.h"

namespace reckon {
namespace {

Place RandomPlace(uint64_t seed) {
  Random random{seed};
  Place place{.features = std::vector<PlaceFeature>(60)};
  for (size_t i = 0; i < place.features.size(); ++i)
    place.descriptors.push_back({random.Next(), random.Next(), random.Next(), random.Next()});
  return place;
}

// Places along a line, each of whose descriptors follow from its node's id.
class AtlasTest : public ::testing::Test {
 protected:
  void AddAt(double x) {
    graph_.Advance({.world_from_camera = {Matrix3::Identity(), {x, 0, 0}}});
    graph_.KeepNewest();
    const uint64_t node = graph_.newest().id;
    atlas_.Add({{node}, RandomPlace(node), {TrackedRay()}}, graph_);
    atlas_.ShelveAll(graph_);
  }

  // A tenth of the bits differ in the view.
  static uint64_t NodeMostLike(uint64_t node, const Atlas& atlas) {
    Place view = RandomPlace(node);
    Random random;
    for (Descriptor& descriptor : view.descriptors) {
      for (int flip = 0; flip < 26; ++flip)
        descriptor[random.Below(4)] ^= uint64_t{1} << random.Below(64);
    }
    const std::vector<double> votes = atlas.Vote(view, std::vector(atlas.labels().size(), true));
    return atlas.labels()[std::ranges::max_element(votes) - votes.begin()].node;
  }

  PoseGraph graph_;
  Atlas atlas_;
};

TEST_F(AtlasTest, WhenFullDropsTheRedundantPlaceAndThenTheOldest) {
  for (size_t i = 0; i < Atlas::kMaxPlaces; ++i) AddAt(i == 100 ? 7.1 : static_cast<double>(i));
  AddAt(-1);
  EXPECT_FALSE(graph_.node(100).holds_place);
  EXPECT_TRUE(graph_.node(0).holds_place);
  AddAt(-2);
  EXPECT_FALSE(graph_.node(0).holds_place);
  EXPECT_EQ(atlas_.labels().size(), Atlas::kMaxPlaces);
  for (const uint64_t node : {1, 7, 99, 256, 257}) EXPECT_EQ(NodeMostLike(node, atlas_), node);
}

TEST_F(AtlasTest, SavesOnlyTheSlotsThatChangedAndNoticesAStaleOne) {
  for (size_t i = 0; i < Atlas::kMaxPlaces; ++i) AddAt(static_cast<double>(i));
  const std::map<uint32_t, std::string> stale = atlas_.SaveSlots(0);
  const uint64_t revision = atlas_.revision();
  AddAt(-1);
  std::map<uint32_t, std::string> slots = atlas_.SaveSlots(revision);
  EXPECT_EQ(slots.size(), 1);
  slots.insert(stale.begin(), stale.end());
  std::string rest;
  Archive writer(rest);
  atlas_.Persist(writer, graph_);

  Atlas restored;
  Archive reader(rest, Archive::kVersion);
  restored.Persist(reader, graph_);
  ASSERT_TRUE(reader.ok());
  EXPECT_FALSE(Atlas(restored).RestoreSlots(stale));
  ASSERT_TRUE(restored.RestoreSlots(slots));
  EXPECT_EQ(NodeMostLike(Atlas::kMaxPlaces, restored), Atlas::kMaxPlaces);
}

}  // namespace
}  // namespace reckon
