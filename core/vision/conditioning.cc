#include "reckon/core/vision/conditioning.h"

#include <algorithm>
#include <cmath>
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

Blocks Survey(const GrayImage& image) {
  const int step = std::max(
      kBlockSide, static_cast<int>(std::sqrt(static_cast<double>(image.size()) / kBlocks)));
  constexpr float kCount = kBlockSide * kBlockSide;
  Blocks blocks;
  for (int top = 1; top + kBlockSide < image.height(); top += step) {
    for (int left = 1; left + kBlockSide < image.width(); left += step) {
      int sum = 0;
      int maximum = 0;
      int roughness = 0;
      for (int y = top; y < top + kBlockSide; ++y) {
        const uint8_t* row = image.row(y);
        const int width = image.width();
        for (int x = left; x < left + kBlockSide; ++x) {
          const auto bend = [&](int at) { return row[at - 1] - 2 * row[at] + row[at + 1]; };
          roughness += std::abs(bend(x - width) - 2 * bend(x) + bend(x + width));
          sum += row[x];
          maximum = std::max<int>(maximum, row[x]);
        }
      }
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
