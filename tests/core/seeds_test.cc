#include "reckon/tests/support/seeds.h"

#include <gtest/gtest-spi.h>

#include <bit>

namespace reckon::testing {
namespace {

TEST(OnMostSeeds, GivesTheVerdictOfTheMedian) {
  for (unsigned bad_seeds = 0; bad_seeds < 32; ++bad_seeds) {
    ::testing::TestPartResultArray failures;
    {
      const ::testing::ScopedFakeTestPartResultReporter reporter(&failures);
      OnMostSeeds([&] { EXPECT_EQ(bad_seeds >> seed_offset & 1, 0); });
    }
    EXPECT_EQ(failures.size(), std::popcount(bad_seeds) >= 3 ? 1 : 0) << bad_seeds;
  }
}

}  // namespace
}  // namespace reckon::testing
