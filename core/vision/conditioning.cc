#include "reckon/core/vision/conditioning.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "reckon/core/base/opencv_view.h"

namespace reckon {
namespace {

constexpr int kBlockSide = 8;
constexpr double kBlocks = 500;
// Grey levels. Compression hides the finest noise from the estimate, but not from a tracker.
constexpr double kMinNoise = 0.7;
// Between the darkest and the brightest blocks of an image that shows anything.
constexpr double kMinContrast = 3;
// An image whose highlights are darker than the first is brightened until they reach the second.
constexpr double kDarkHighlights = 100;
constexpr double kWantedHighlights = 200;
constexpr double kMaxGain = 8;
// Grey levels of noise: smoothing starts at the first, and has a sigma of 1 px at the second.
constexpr double kHarmlessNoise = 4;
constexpr double kNoisePerPixelOfSigma = 12;

// Of blocks spread over the image.
struct Blocks {
  std::vector<float> means;
  std::vector<float> maxima;
  std::vector<float> noises;
};

struct BlockSums {
  int sum = 0;
  int maximum = 0;
  // Of the second differences across and then down.
  int roughness = 0;
};

BlockSums SumBlock(const GrayImage& image, int left, int top) {
  // With the rows above and below. Whole arrays of one narrow type become vector code.
  constexpr int kCount = kBlockSide * (kBlockSide + 2);
  std::array<std::array<uint8_t, kCount>, 3> shifted;
  for (int row = 0; row < kBlockSide + 2; ++row) {
    for (int k = 0; k < 3; ++k) {
      std::memcpy(&shifted[k][static_cast<size_t>(row) * kBlockSide],
                  &image.at(left + k - 1, top + row - 1), kBlockSide);
    }
  }
  std::array<int16_t, kCount> bends;
  for (int i = 0; i < kCount; ++i)
    bends[i] = static_cast<int16_t>(shifted[0][i] - 2 * shifted[1][i] + shifted[2][i]);
  BlockSums sums;
  uint8_t maximum = 0;
  for (int i = kBlockSide; i < kCount - kBlockSide; ++i) {
    const auto bend =
        static_cast<int16_t>(bends[i - kBlockSide] - 2 * bends[i] + bends[i + kBlockSide]);
    sums.roughness += std::max(bend, static_cast<int16_t>(-bend));
    sums.sum += shifted[1][i];
    maximum = std::max(maximum, shifted[1][i]);
  }
  sums.maximum = maximum;
  return sums;
}

Blocks Survey(const GrayImage& image) {
  const int step = std::max(
      kBlockSide, static_cast<int>(std::sqrt(static_cast<double>(image.size()) / kBlocks)));
  constexpr float kCount = kBlockSide * kBlockSide;
  Blocks blocks;
  for (int top = 1; top + kBlockSide < image.height(); top += step) {
    for (int left = 1; left + kBlockSide < image.width(); left += step) {
      const auto [sum, maximum, roughness] = SumBlock(image, left, top);
      const float mean = static_cast<float>(sum) / kCount;
      blocks.means.push_back(mean);
      blocks.maxima.push_back(static_cast<float>(maximum));
      // Immerkaer's estimate, from a mask that cancels edges. Clipped blocks hide their noise.
      if (mean > 2 && mean < 240)
        blocks.noises.push_back(static_cast<float>(roughness) / kCount * 0.209F);
    }
  }
  return blocks;
}

double Quantile(std::vector<float>& values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + static_cast<int>(share * static_cast<double>(values.size()));
  std::ranges::nth_element(values, at);
  return *at;
}

}  // namespace

ImageQuality Condition(GrayImage& image) {
  Blocks blocks = Survey(image);
  if (blocks.means.empty()) return {};
  // Texture only adds to a block's estimate, so the smoother blocks tell the noise.
  const double noise = std::max(kMinNoise, 1.1 * Quantile(blocks.noises, 0.25));
  const double contrast = Quantile(blocks.means, 0.99) - Quantile(blocks.means, 0.01);
  if (contrast < std::max(kMinContrast, 1.2 * noise)) return {noise, noise, true};

  const double highlights = Quantile(blocks.maxima, 0.97);
  const double gain =
      highlights < kDarkHighlights ? std::min(kWantedHighlights / highlights, kMaxGain) : 1;
  ImageQuality quality{gain * noise, gain * noise};
  cv::Mat pixels = AsMat(image);
  if (quality.noise > kHarmlessNoise) {
    const double sigma = std::clamp(quality.noise / kNoisePerPixelOfSigma, 0.6, 1.5);
    const cv::Mat kernel = cv::getGaussianKernel(sigma > 1.1 ? 7 : 5, sigma, CV_32F);
    // The gain goes into the filter, which keeps the fractions of a grey level that it recovers.
    cv::sepFilter2D(pixels.clone(), pixels, CV_8U, kernel * gain, kernel);
    quality.remaining_noise /= 2 * std::sqrt(std::numbers::pi) * sigma;
  } else if (gain > 1) {
    pixels.convertTo(pixels, CV_8U, gain);
  }
  return quality;
}

}  // namespace reckon
