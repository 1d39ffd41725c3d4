#include "reckon/tests/support/seeds.h"

#include <gtest/gtest-spi.h>

#include <map>
#include <set>
#include <string>

#include "absl/cleanup/cleanup.h"

namespace reckon::testing {

void OnMostSeeds(const std::function<void()>& body) {
  constexpr size_t kMajority = 3;
  // By line. A fatal failure skips the later assertions, so it counts against all.
  std::map<std::pair<std::string, int>, std::set<size_t>> failed_seeds;
  std::set<size_t> aborted_seeds;
  ::testing::Message said;
  const absl::Cleanup restore = [] { seed_offset = 0; };
  for (size_t seed = 0;; ++seed) {
    ::testing::TestPartResultArray results;
    {
      const ::testing::ScopedFakeTestPartResultReporter reporter(&results);
      seed_offset = seed;
      body();
    }
    for (int i = 0; i < results.size(); ++i) {
      const ::testing::TestPartResult& result = results.GetTestPartResult(i);
      if (result.skipped()) GTEST_SKIP() << result.message();
      if (!result.failed()) continue;
      said << "\nseed " << seed << ": " << result;
      failed_seeds[{result.file_name(), result.line_number()}].insert(seed);
      if (result.fatally_failed()) aborted_seeds.insert(seed);
    }
    size_t most_failures = 0;
    for (auto& [line, seeds] : failed_seeds) {
      seeds.insert(aborted_seeds.begin(), aborted_seeds.end());
      most_failures = std::max(most_failures, seeds.size());
    }
    ASSERT_LT(most_failures, kMajority) << "an assertion failed on most seeds:" << said;
    if (seed + 1 - most_failures >= kMajority) return;
  }
}

}  // namespace reckon::testing
