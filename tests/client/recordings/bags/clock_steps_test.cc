#include "reckon/client/recordings/bags/clock_steps.h"

#include "reckon/client/recordings/time_pairing.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files::bags {
namespace {

constexpr int64_t kMillisecondNs = 1'000'000;

// For four seconds.
std::vector<int64_t> Ticks(int64_t interval_ms, int64_t first_ms = 0) {
  std::vector<int64_t> stamps_ns;
  for (int64_t ms = first_ms; ms < first_ms + 4000; ms += interval_ms)
    stamps_ns.push_back(ms * kMillisecondNs);
  return stamps_ns;
}

std::vector<int64_t> SteppedBack(std::vector<int64_t> stamps_ns) {
  for (int64_t& stamp : stamps_ns)
    stamp -= stamp >= 2000 * kMillisecondNs ? 1013 * kMillisecondNs : 0;
  return stamps_ns;
}

TEST(ClockSteps, AreUndoneAlikeInEveryTopic) {
  std::vector<int64_t> frames = Ticks(100);
  frames[20] += 7 * kMillisecondNs;
  std::vector<int64_t> stamps = SteppedBack(frames);
  const std::vector<ClockStep> own = FindClockSteps(stamps, frames);
  // The recorder's clock may step too.
  std::vector<ClockStep> all = FindClockSteps(SteppedBack(Ticks(5)), SteppedBack(Ticks(5)));
  ASSERT_EQ(all.size(), 1);
  all.push_back(own.at(0));
  UndoClockSteps(own, all, stamps);
  EXPECT_EQ(stamps, frames);
}

TEST(ClockSteps, AreNotStrayStampsOrChunksOutOfOrder) {
  for (const int64_t stray_ms : {0, 1000, 9000}) {
    std::vector<int64_t> stamps = Ticks(100, 100);
    stamps[20] = stray_ms * kMillisecondNs;
    EXPECT_TRUE(FindClockSteps(stamps, Ticks(100)).empty()) << stray_ms;
  }
  std::vector<int64_t> stamps = Ticks(100);
  std::ranges::rotate(stamps, stamps.begin() + 20);
  EXPECT_TRUE(FindClockSteps(stamps, stamps).empty());
}

TEST(DepthPairing, TakesASteadyDelayButNoStaleDepth) {
  for (const int64_t delay_ms : {30, 40}) {
    Notices notices;
    EXPECT_EQ(PairDepthByTime(Ticks(66), Ticks(66, delay_ms), notices)[10], 10);
    EXPECT_THAT(Said(notices), ::testing::HasSubstr(std::to_string(delay_ms) + " ms after"));
  }
  Notices notices;
  EXPECT_FALSE(PairDepthByTime(Ticks(200), Ticks(200, 80), notices)[10]);
}

}  // namespace
}  // namespace reckon::files::bags
