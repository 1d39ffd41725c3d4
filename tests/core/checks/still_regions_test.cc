#include "reckon/core/checks/still_regions.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/tests/support/degrade.h"

namespace reckon::testing {
namespace {

// A scene that has slid by `shift` pixels.
GrayImage SlidScene(int shift, bool with_caption) {
  GrayImage image(320, 240);
  PasteSlab(image, -shift, 0, 2000, 240);
  if (with_caption) PasteSlab(image, 80, 208, 160, 32);
  return image;
}

bool AllowsPixel(const StillRegions& regions, const Vector2& pixel) {
  Mask mask({}, 0);
  regions.ExcludeFrom(mask);
  return mask.Allows(pixel);
}

TEST(StillRegions, LeavesOutACaptionAtOnceNamesItLaterAndForgetsIt) {
  StillRegions regions(320, 240);
  for (int frame = 0; frame < 2; ++frame) regions.Update(SlidScene(9 * frame, true), {});
  EXPECT_FALSE(AllowsPixel(regions, {160, 225}));
  EXPECT_FALSE(regions.Describe());
  for (int frame = 2; frame < 20; ++frame) regions.Update(SlidScene(9 * frame, true), {});
  EXPECT_THAT(regions.Describe().value().message,
              ::testing::EndsWith(": x 80 to 240, y 208 to 240"));
  EXPECT_TRUE(AllowsPixel(regions, {160, 180}));
  for (int frame = 20; frame < 60; ++frame) regions.Update(SlidScene(9 * frame, false), {});
  EXPECT_TRUE(AllowsPixel(regions, {160, 225}));
  EXPECT_FALSE(regions.Describe());
}

TEST(StillRegions, LearnsWhenTheCameraSetsOffSlowly) {
  StillRegions regions(320, 240);
  for (int frame = 0; frame < 30; ++frame)
    regions.Update(SlidScene(std::max(0, frame - 10), true), {});
  EXPECT_FALSE(AllowsPixel(regions, {160, 225}));
}

TEST(StillRegions, KeepsTheSceneAroundALorryThatFillsAStandingView) {
  StillRegions regions(320, 240);
  for (int frame = 0; frame < 60; ++frame) {
    GrayImage image = SlidScene(500, false);
    PasteSlab(image, 24 * (frame - 5) - 1200, 30, 1200, 170);
    regions.Update(image, {});
    ASSERT_TRUE(AllowsPixel(regions, {160, 225})) << frame;
  }
}

}  // namespace
}  // namespace reckon::testing
