#include <gtest/gtest.h>

#include <Eigen/Core>
#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"
#include "reckon/core/base/random.h"
#include "reckon/core/vision/cell_gradients.h"
#include "reckon/core/vision/halving.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

GrayImage RandomPixels(int width, int height, Random& random) {
  GrayImage image(width, height);
  for (uint8_t& pixel : image.pixels()) pixel = random.Below(2) == 0 ? 255 : random.Below(256);
  return image;
}

TEST(Halving, GivesWhatOpenCvGivesAtAnySize) {
  Random random;
  for (int trial = 0; trial < 40; ++trial) {
    const GrayImage image = RandomPixels(3 + trial * trial / 8, 3 + trial % 7, random);
    cv::Mat expected;
    cv::pyrDown(AsMat(image), expected);
    ForEachInstructionSet([&] {
      GrayImage half;
      Halve(image, half);
      EXPECT_EQ(cv::norm(AsMat(half), expected), 0) << image.width() << "x" << image.height();
    });
  }
}

TEST(CellGradients, MatchThePlainSums) {
  Random random;
  const GrayImage first = RandomPixels(40, 24, random);
  const GrayImage second = RandomPixels(40, 24, random);
  Image<uint16_t> wide(40, 24);
  AsMat(first).convertTo(AsMat(wide), CV_16U, 256);
  Image<float> products(15, 3);
  Image<float> dots(5, 3);
  for (int y = 1; y < 23; ++y) {
    for (int x = 1; x < 39; ++x) {
      const auto gradient = [&](const GrayImage& image) -> Eigen::Vector2f {
        return Eigen::Vector2i(image.at(x + 1, y) - image.at(x - 1, y),
                               image.at(x, y + 1) - image.at(x, y - 1))
            .cast<float>();
      };
      const Eigen::Vector2f own = gradient(first);
      for (int k = 0; k < 3; ++k)
        products.at(x / 8 * 3 + k, y / 8) += own[k / 2] * own[(k + 1) / 2];
      dots.at(x / 8, y / 8) += own.dot(gradient(second));
    }
  }
  ForEachInstructionSet([&] {
    const Image<float> of_bytes = cell_gradients::Products(first);
    const Image<float> of_words = cell_gradients::Products(wide);
    const Image<float> of_both = cell_gradients::DotProducts(first, second);
    EXPECT_EQ(cv::norm(AsMat(of_bytes), AsMat(products)), 0);
    EXPECT_EQ(cv::norm(AsMat(of_words), 65536 * AsMat(products)), 0);
    EXPECT_EQ(cv::norm(AsMat(of_both), AsMat(dots)), 0);
  });
}

}  // namespace
}  // namespace reckon::testing
