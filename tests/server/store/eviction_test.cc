#include "reckon/server/store/eviction.h"

#include <gtest/gtest.h>

namespace reckon::server {
namespace {

using Chosen = std::vector<size_t>;
using enum Holding::State;

EvictionPolicy WithQuota(int quota) {
  return {[quota](const std::string&) { return quota; }};
}

TEST(Eviction, TakesClosedThenDetachedThenAttachedOldestFirst) {
  const std::vector<Holding> holdings = {
      {{}, kAttached, 5}, {{}, kDetached, 5}, {{}, kClosed, 5}, {{}, kDetached, 5}};
  EXPECT_EQ(WithQuota(9).Choose(holdings, 6), (Chosen{2, 1}));
  EXPECT_EQ(WithQuota(9).Choose(holdings, 99), (Chosen{2, 1, 3, 0}));
  EXPECT_EQ(WithQuota(9).Choose({}, 99), Chosen{});
}

TEST(Eviction, TakesFromATenantOverItsQuotaAndThenFromTheLargest) {
  const std::vector<Holding> holdings = {
      {{"large"}, kDetached, 20}, {{"many"}, kDetached, 2}, {{"many"}, kDetached, 2}};
  EXPECT_EQ(WithQuota(1).Choose(holdings, 1), Chosen{1});
  EXPECT_EQ(WithQuota(1).Choose(holdings, 3), (Chosen{1, 0}));
  EXPECT_EQ(WithQuota(2).Choose(holdings, 1), Chosen{0});
}

TEST(Eviction, TakesNoSlackFromAnotherTenant) {
  const std::vector<Holding> holdings = {{{"large"}, kDetached, 3200},
                                         {{"many"}, kDetached, 2},
                                         {{"many"}, kDetached, 2},
                                         {{"many"}, kDetached, 2}};
  EXPECT_EQ(WithQuota(1).Choose(holdings, 1), (Chosen{1, 2}));
}

}  // namespace
}  // namespace reckon::server
