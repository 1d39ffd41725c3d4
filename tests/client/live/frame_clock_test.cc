#include "reckon/client/live/frame_clock.h"

#include <gtest/gtest.h>

#include "reckon/client/live/source_name.h"

namespace reckon::live {
namespace {

constexpr int64_t kMs = 1'000'000;

TEST(FrameClock, KeepsTheSourcesIntervalsWhateverTheJitter) {
  FrameClock clock(std::nullopt);
  EXPECT_EQ(clock.TimeOf(7 * kMs, 1000 * kMs), 1000 * kMs);
  EXPECT_EQ(clock.TimeOf(47 * kMs, 1095 * kMs), 1040 * kMs);
  EXPECT_EQ(clock.TimeOf(87 * kMs, 1096 * kMs), 1080 * kMs);
}

TEST(FrameClock, GoesOnFromTheArrivalWhenTheSourcesClockStartsAgain) {
  FrameClock clock(std::nullopt);
  clock.TimeOf(500 * kMs, 1000 * kMs);
  EXPECT_EQ(clock.TimeOf(0, 1100 * kMs), 1100 * kMs);
  clock.Reconnect();
  EXPECT_EQ(clock.TimeOf(90'000 * kMs, 4000 * kMs), 4000 * kMs);
  EXPECT_EQ(clock.TimeOf(90'040 * kMs, 4001 * kMs), 4040 * kMs);
}

TEST(FrameClock, RisesThroughABurstWithoutStamps) {
  FrameClock clock(std::nullopt);
  EXPECT_EQ(clock.TimeOf(std::nullopt, 1000 * kMs), 1000 * kMs);
  EXPECT_EQ(clock.TimeOf(std::nullopt, 1000 * kMs), 1001 * kMs);
}

TEST(FrameClock, CountsFramesAtAGivenRate) {
  FrameClock clock(20);
  clock.TimeOf(3 * kMs, 0);
  EXPECT_EQ(clock.TimeOf(4 * kMs, 900 * kMs), 50 * kMs);
}

TEST(SourceName, IsShownWithoutSecrets) {
  EXPECT_EQ(WithoutSecrets("rtsp://me:p@ss/word@camera:554/live?key=1"), "rtsp://camera:554/live");
  EXPECT_EQ(WithoutSecrets("me@home/walk?.mp4"), "me@home/walk?.mp4");
  EXPECT_FALSE(LiveSourceNamed("walk.mp4"));
}

}  // namespace
}  // namespace reckon::live
