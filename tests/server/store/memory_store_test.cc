#include <gtest/gtest.h>

#include "reckon/server/store/store.h"

namespace reckon::server {
namespace {

TEST(MemoryStore, FencesAndIsBounded) {
  const auto store = MakeMemoryStore(600, 25);
  const StoredSession ten_bytes{"summary", "0123456789"};
  ASSERT_TRUE(store->Put({"", "a"}, "first", ten_bytes).ok());
  EXPECT_EQ(store->Claim({"", "a"}, "second", false).value().checkpoint, "0123456789");
  EXPECT_EQ(store->Put({"", "a"}, "first", {}), TakenOver());
  EXPECT_EQ(store->Claim({"other", "a"}, "third", false).status(), NeverStored());
  for (const char* id : {"b", "c"}) ASSERT_TRUE(store->Put({"", id}, "first", ten_bytes).ok());
  EXPECT_EQ(store->Summary({"", "a"}).status(), WasEvicted());
  ASSERT_TRUE(store->Delete({"", "b"}).ok());
  EXPECT_EQ(store->Put({"", "b"}, "first", ten_bytes), WasDeleted());
  EXPECT_EQ(store->List({}, 10)->size(), 1);
}

TEST(MemoryStore, KeepsPartsAndRefusesChangesToWhatItLacks) {
  const auto store = MakeMemoryStore(600, 100);
  const StoredSession changes{"", "new", {{1, "B"}, {2, "C"}}, 2, 4};
  EXPECT_EQ(store->Put({"", "a"}, "owner", changes), WasLost());
  ASSERT_TRUE(store->Put({"", "a"}, "owner", {"", "old", {{0, "a"}, {1, "b"}}, 0, 2}).ok());
  ASSERT_TRUE(store->Put({"", "a"}, "owner", changes).ok());
  EXPECT_EQ(store->Read({"", "a"}).value(), "newaBC");
  EXPECT_TRUE(store->Touch({"", "a"}, "owner", {}).ok());
}

}  // namespace
}  // namespace reckon::server
