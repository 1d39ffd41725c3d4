#include "reckon/core/sensors/level_window.h"

#include <gtest/gtest.h>

#include "reckon/server/sessions/checkpoint.h"
#include "reckon/server/sessions/session.h"
#include "reckon/tests/server/small_session.h"

namespace reckon::server {
namespace {

// Its columns rise evenly from `low` over `range` levels, but for the first `hot_columns`.
Pixels Ramp(int low, int range, int hot_columns = 0, int hot_level = 16'000) {
  Gray16Image image(100, 10);
  for (size_t i = 0; i < image.size(); ++i) {
    const int x = static_cast<int>(i % 100);
    image.pixels()[i] = x < hot_columns ? hot_level : low + x * range / 100;
  }
  return image;
}

LevelWindow Follow(const LevelWindow& window, const Pixels& image) {
  return FollowLevels(window, {&image, 1});
}

TEST(LevelWindow, GivesAnyRangeItsContrastDespiteHotSpotsAndPadding) {
  for (const Pixels& image : {Ramp(7800, 500), Ramp(7800, 500, 18), Ramp(7800, 500, 15, 0),
                              Ramp(60'000, 5000), Ramp(1, 1000), Ramp(1, 65'000)}) {
    const GrayImage gray = ToEightBits(image, Follow({}, image));
    EXPECT_GT(gray.at(98, 0) - gray.at(20, 0), 120);
    EXPECT_LT(gray.at(98, 0), 255);
  }
}

TEST(LevelWindow, DoesNotFlickerAndFollowsADrift) {
  LevelWindow window = Follow({}, Ramp(7800, 500));
  EXPECT_EQ(Follow(window, Ramp(7830, 450)), window);
  EXPECT_EQ(Follow(window, Ramp(3000, 0)), window);
  const auto level = [](const LevelWindow& of) { return ToEightBits(Ramp(8100, 0), of).at(0, 0); };
  for (const int hot_columns : {1, 30, 0, 40}) {
    const LevelWindow next = Follow(window, Ramp(7800, 500, hot_columns));
    EXPECT_NEAR(level(next), level(window), 4);
    window = next;
  }
  for (int low = 7800; low < 9000; low += 5) {
    window = Follow(window, Ramp(low, 500));
    ASSERT_TRUE(window.IsValid());
    EXPECT_GT(window.white, low + 490);
  }
  EXPECT_LT(Follow(window, Ramp(2000, 500)).black, 2000);
}

TEST(LevelWindow, SurvivesAFailoverAndIgnoresARefusedFrame) {
  const testing::SmallSession script(v1::PIPELINE_STEREO);
  const auto deep_frame = [&script](int index, int offset) {
    v1::TrackRequest request = script.Requests(index).back();
    for (v1::Image& image : *request.mutable_frame()->mutable_images()) {
      std::vector<uint16_t> levels;
      for (const uint8_t level : image.raw().data()) levels.push_back(offset + 2 * level);
      image.mutable_raw()->set_format(v1::PIXEL_FORMAT_GRAY16);
      image.mutable_raw()->set_data(levels.data(), 2 * levels.size());
    }
    return request;
  };
  const ServerOptions options;
  Metrics metrics;
  const auto session = Session::Open({}, "", script.open(), options, metrics).value();
  session->Handle({deep_frame(0, 7800)});
  session->Refine();
  const auto restored =
      Session::Restore({}, "", session->Save().checkpoint, options, metrics).value();
  ASSERT_TRUE(session->Handle({deep_frame(0, 30'000)})->has_refusal());
  const v1::Estimate expected = restored->Handle({deep_frame(1, 7810)})->estimate();
  EXPECT_EQ(expected.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(
      session->Handle({deep_frame(1, 7810)})->estimate().world_from_camera().SerializeAsString(),
      expected.world_from_camera().SerializeAsString());
  EXPECT_EQ(OpenCheckpoint(restored->Save().checkpoint)->message.black_level(),
            OpenCheckpoint(session->Save().checkpoint)->message.black_level());
}

}  // namespace
}  // namespace reckon::server
