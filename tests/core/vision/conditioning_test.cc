#include "reckon/core/vision/conditioning.h"

#include <gtest/gtest.h>

#include "reckon/core/vision/even_spread.h"
#include "reckon/tests/support/degrade.h"

namespace reckon::testing {
namespace {

// Stripes of 50 and 200, with noise.
GrayImage NoisyStripes(double noise) {
  GrayImage image(320, 240);
  Random random;
  for (int i = 0; i < std::ssize(image.pixels()); ++i) {
    const int grey = i % 80 < 40 ? 50 : 200;
    image.pixels()[i] = static_cast<uint8_t>(std::lround(grey + random.Gaussian(noise)));
  }
  return image;
}

TEST(Conditioning, LeavesAGoodImageAlone) {
  GrayImage image = NoisyStripes(2);
  const GrayImage before = image;
  const ImageQuality quality = Condition(image);
  EXPECT_TRUE(std::ranges::equal(image.pixels(), before.pixels()));
  EXPECT_NEAR(quality.noise, 2, 0.3);
  EXPECT_FALSE(quality.blank);
}

TEST(Conditioning, MeasuresNoiseAndSmoothsIt) {
  GrayImage image = NoisyStripes(10);
  const ImageQuality quality = Condition(image);
  EXPECT_NEAR(quality.noise, 10, 1);
  double squares = 0;
  for (int y = 0; y < 240; ++y) squares += std::pow(image.at(60, y) - 200, 2) / 240;
  EXPECT_NEAR(std::sqrt(squares), quality.remaining_noise, 0.6);
  EXPECT_LT(quality.remaining_noise, 4);
}

TEST(Conditioning, BrightensTheDarkButNotALensCap) {
  Random random;
  GrayImage image = NoisyStripes(0);
  Darken(image, random);
  EXPECT_FALSE(Condition(image).blank);
  EXPECT_NEAR(image.at(60, 100), 160, 15);
  Cover(image, random);
  EXPECT_TRUE(Condition(image).blank);
}

TEST(EvenSpread, GivesARichPartOnlyWhatTheOthersLeave) {
  // The best 1,000 candidates all lie in the left fifth.
  Random random;
  std::vector<Vector2> candidates(2000);
  for (int i = 0; i < 2000; ++i)
    candidates[i] = {random.Uniform(0, i < 1000 ? 120 : 599), random.Uniform(0, 499)};
  for (const int offered : {2000, 1000}) {
    int left = 0;
    int taken = 0;
    EvenSpread(600, 500, 300).Fill(std::span(candidates).first(offered), [&](int i) {
      left += candidates[i].x() < 120 ? 1 : 0;
      return ++taken > 0;
    });
    EXPECT_EQ(taken, 300);
    EXPECT_LE(left, offered == 2000 ? 110 : 300);
  }
}

}  // namespace
}  // namespace reckon::testing
