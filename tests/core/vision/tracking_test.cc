#include <gtest/gtest.h>

#include "reckon/core/base/random.h"
#include "reckon/core/vision/patch_search.h"
#include "reckon/core/vision/shi_tomasi.h"
#include "reckon/core/vision/small_patch_kernel.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/images.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

double ScalarShiTomasi(const GrayImage& image, int x, int y) {
  Matrix2 sum = Matrix2::Zero();
  for (int k = 0; k < 9; ++k) {
    const uint8_t* at = &image.at(x + k % 3 - 1, y + k / 3 - 1);
    const Vector2 gradient((at[1] - at[-1]) / 2.0, (at[image.width()] - at[-image.width()]) / 2.0);
    sum += gradient * gradient.transpose() / 9;
  }
  return (sum.trace() - std::hypot(sum(0, 0) - sum(1, 1), 2 * sum(0, 1))) / 2;
}

TEST(ShiTomasi, MatchesTheScalarDefinition) {
  const GrayImage image = TexturedImage(90, 60);
  ForEachInstructionSet([&] {
    const std::vector<ScoredPixel> corners = ShiTomasiDetector().Detect(image, 10, 5, 0);
    ASSERT_EQ(corners.size(), 8 * 5);
    for (const auto& [pixel, score] : corners) {
      const int left = (static_cast<int>(pixel.x()) - 5) / 10 * 10 + 5;
      const int top = (static_cast<int>(pixel.y()) - 5) / 10 * 10 + 5;
      double best = 0;
      for (int k = 0; k < 100; ++k)
        best = std::max(best, ScalarShiTomasi(image, left + k % 10, top + k / 10));
      EXPECT_NEAR(score, best, 0.01);
      EXPECT_NEAR(ScalarShiTomasi(image, static_cast<int>(pixel.x()), static_cast<int>(pixel.y())),
                  best, 0.01);
    }
  });
}

TEST(SmallPatch, MatchesTheScalarSums) {
  const GrayImage image = TexturedImage(64, 64);
  Eigen::Array<float, 64, 1> cut;
  Eigen::Array<float, 64, 1> seen;
  for (int k = 0; k < 64; ++k) {
    const int row = k / 8;
    cut[k] = SampleBilinear(image, 30.2F + 1.1F * (static_cast<float>(k % 8) - 3.5F),
                            20.7F + static_cast<float>(row) - 3.5F);
    seen[k] = image.at(27 + k % 8, 17 + row);
  }
  cut -= cut.mean();
  seen -= seen.mean();
  ForEachInstructionSet([&] {
    small_patch::Template patch{};
    small_patch::Cut(image, {30.2F, 20.7F, 1.1F, 0, 0, 1}, patch);
    EXPECT_NEAR(patch.energy, cut.square().sum(), 1);
    const small_patch::Products products = small_patch::Compare(patch, image, 27, 17);
    EXPECT_NEAR(products.energy, seen.square().sum(), 1);
    EXPECT_NEAR(products.values, (cut * seen).sum(), 1);
    // Bands that are points, flat, steep and partly outside, with and without the patch's own
    // place.
    Random random;
    for (int trial = 0; trial < 60; ++trial) {
      const Vector2 start(random.Uniform(-5, 35), random.Uniform(-5, 25));
      const Vector2 span = (trial % 3) * Vector2(random.Uniform(-12, 12), random.Uniform(-12, 12));
      const double reach = 0.5 + trial % 4;
      const int along = std::abs(span.x()) >= std::abs(span.y()) ? 0 : 1;
      small_patch::Place expected;
      for (int y = 0; y < image.height() - 8; ++y) {
        for (int x = 0; x < image.width() - 8; ++x) {
          const Vector2 offset = Vector2(x, y) - start;
          const double share =
              span.isZero() ? 0 : std::clamp(offset[along] / span[along], 0.0, 1.0);
          if ((offset - share * span).cwiseAbs().maxCoeff() > reach) continue;
          const small_patch::Products at =
              small_patch::Compare(patch, image, static_cast<float>(x), static_cast<float>(y));
          const float score = at.values * std::abs(at.values) / (at.energy + 10);
          if (score > expected.score) expected = {x, y, score};
        }
      }
      const auto floats = [](const Vector2& v) {
        return std::array{static_cast<float>(v.x()), static_cast<float>(v.y())};
      };
      const small_patch::Place best =
          small_patch::Scan(patch, image, {floats(start), floats(span), static_cast<float>(reach)});
      EXPECT_NEAR(best.score, expected.score, 1e-3 * patch.energy);
      EXPECT_EQ(std::pair(best.x, best.y), std::pair(expected.x, expected.y));
    }
  });
}

TEST(PatchSearch, FindsWarpedPointsAlongALongBand) {
  const Matrix2 linear = 1.15 * Matrix2::Identity();
  const Vector2 shift(20.4, -9.7);
  std::array<Pyramid, 2> images;
  images[0].Build(TexturedImage(320, 240));
  images[1].Build(TexturedImage(420, 280, linear, shift, 0.7F));
  std::vector<double> errors;
  for (const auto& [pixel, score] : ShiTomasiDetector().Detect(images[0].level(0), 20, 50, 5)) {
    const Vector2 truth = linear * pixel + shift;
    const auto match = SearchPatch(images[0], pixel, linear, images[1],
                                   {truth + Vector2(-40, -8), truth + Vector2(20, 7), 5});
    errors.push_back(match ? (match->placement.pixel - truth).norm() : 99);
  }
  EXPECT_LT(Median(errors), 0.15);
  EXPECT_LT(std::ranges::count_if(errors, [](double error) { return error > 1; }),
            errors.size() / 10);
}

}  // namespace
}  // namespace reckon::testing
