#include <gtest/gtest.h>

#include <bit>

#include "reckon/core/vision/affine_patch.h"
#include "reckon/core/vision/corner_index.h"
#include "reckon/core/vision/spacing_grid.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/images.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

int ScalarFastScore(const GrayImage& image, int x, int y) {
  constexpr std::array<int, 16> kRing = {0, 1, 2, 3, 3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1};
  int score = 0;
  for (const int sign : {1, -1}) {
    for (int start = 0; start < 16; ++start) {
      int least = 255;
      for (int k = start; k < start + 9; ++k) {
        least = std::min(
            least, sign * (image.at(x + kRing[k % 16], y + kRing[(k + 4) % 16]) - image.at(x, y)));
      }
      score = std::max(score, least);
    }
  }
  return score;
}

TEST(Fast, MatchesTheScalarDefinition) {
  const GrayImage image = TexturedImage(131, 70);
  std::vector<FastCorner> expected;
  for (int y = 8; y < 62; ++y) {
    for (int x = 8; x < 123; ++x) {
      const int score = ScalarFastScore(image, x, y);
      bool wins = score > 7;
      for (int k = 0; wins && k < 121; ++k) {
        wins = ScalarFastScore(image, x + k % 11 - 5, y + k / 11 - 5) < score + (k >= 60 ? 1 : 0);
      }
      if (wins) expected.push_back({x, y, score});
    }
  }
  ASSERT_GT(expected.size(), 10);
  ForEachInstructionSet([&] { EXPECT_EQ(FastDetector().Detect(image, 7, 8), expected); });
}

TEST(Brief, IsTheSameOnEveryInstructionSet) {
  const GrayImage image = TexturedImage(97, 64);
  const std::vector<FastCorner> corners = {{13, 13}, {83, 50}, {40, 30}};
  std::optional<std::vector<Descriptor>> first;
  ForEachInstructionSet([&] {
    GrayImage smoothed;
    SmoothForBrief(image, smoothed);
    int sum = 0;
    for (int k = 0; k < 16; ++k) sum += image.at(20 + k % 4, 30 + k / 4);
    EXPECT_NEAR(smoothed.at(20, 30), sum / 16.0 + 1, 1);
    std::vector<Descriptor> descriptors(3);
    DescribeCorners(smoothed, corners, descriptors);
    if (!first) first = descriptors;
    EXPECT_EQ(descriptors, first);
    std::array<int, 1> distance{};
    HammingDistances(descriptors[0], descriptors, std::array{2}, distance);
    for (int word = 0; word < 4; ++word)
      distance[0] -= std::popcount(descriptors[0][word] ^ descriptors[2][word]);
    EXPECT_EQ(distance[0], 0);
  });
}

TEST(CornerIndex, MatchesAcrossAShiftAndRespectsTheMask) {
  const Vector2 shift(7.3, -4.6);
  GrayImage allowed(480, 360, 255);
  for (int y = 0; y < 360; ++y) std::fill_n(allowed.row(y), 100, 0);
  std::array<Pyramid, 2> images;
  images[0].Build(TexturedImage(480, 360));
  images[1].Build(TexturedImage(480, 360, Matrix2::Identity(), shift, 0.7F));
  for (const int base_level : {0, 1}) {
    CornerIndex first(base_level);
    CornerIndex second(base_level);
    first.Extract(images[0], Mask(allowed, 8));
    first.AddSmaller(images[0], Mask(allowed, 8));
    second.Extract(images[1], Mask({}, 8));
    second.AddSmaller(images[1], Mask({}, 8));
    int right = 0;
    for (int i = 0; i < std::ssize(first.corners()); ++i) {
      const Vector2& pixel = first.corners()[i].pixel;
      EXPECT_GE(pixel.x(), 108);
      const auto match = second.Best(first.descriptor(i), second.Near(pixel, 25));
      if (match &&
          (second.corners()[match->corner].pixel - pixel - shift).norm() < 2.5 * first.pixel_size())
        ++right;
    }
    EXPECT_GT(right, 0.6 * std::ssize(first.corners())) << base_level;
  }
}

TEST(AffinePatch, FindsAWarpedDarkerPatchToATenthOfAPixel) {
  Matrix2 linear;
  linear << 1.12, 0.06, -0.04, 1.08;
  const Vector2 shift(-10.3, 3.4);
  const GrayImage before = TexturedImage(240, 200);
  const GrayImage after = TexturedImage(300, 240, linear, shift, 0.6F);
  ForEachInstructionSet([&] {
    std::vector<double> errors;
    for (const FastCorner& corner : FastDetector().Detect(before, 15, 25)) {
      const Vector2 pixel(corner.x, corner.y);
      const Vector2 truth = linear * pixel + shift;
      const auto match =
          AffinePatch::Cut(before, pixel)
              .value()
              .Align(after, {truth + Vector2(1, -0.8), 1.1 * Matrix2::Identity()}, 3);
      errors.push_back(match ? (match->placement.pixel - truth).norm() : 9);
    }
    EXPECT_LT(Median(errors), 0.1);
  });
}

TEST(AffinePatch, FailsOnBlankImagesAndAtTheEdge) {
  const GrayImage image = TexturedImage(100, 100);
  const AffinePatch patch = AffinePatch::Cut(image, {50, 50}).value();
  EXPECT_FALSE(patch.Align(GrayImage(100, 100, 80), {{50, 50}}, 3));
  EXPECT_FALSE(patch.Align(image, {{97, 50}}, 3));
  EXPECT_FALSE(AffinePatch::Cut(image, {3, 50}));
}

TEST(SpacingGrid, KeepsItsRadiusAcrossCells) {
  SpacingGrid grid(100, 100, 10);
  grid.Occupy({19, 19});
  EXPECT_FALSE(grid.IsFree({26, 26}));
  EXPECT_TRUE(grid.IsFree({27, 27}));
}

}  // namespace
}  // namespace reckon::testing
