#include "reckon/tests/support/degrade.h"

#include <algorithm>
#include <cmath>

namespace reckon::testing {
namespace {

uint8_t Grey(double value) {
  return static_cast<uint8_t>(std::lround(std::clamp(value, 0.0, 255.0)));
}

}  // namespace

void Darken(GrayImage& image, Random& random) {
  for (uint8_t& pixel : image.pixels()) pixel = Grey(pixel / 10.0 + random.Gaussian(1));
}

void Streak(GrayImage& image, int length, double angle) {
  const GrayImage sharp = image;
  const double across = std::cos(angle);
  const double down = std::sin(angle);
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      double sum = 0;
      for (int step = 0; step <= length; ++step) {
        const double along = step - length / 2.0;
        sum += SampleBilinear(
            sharp, static_cast<float>(std::clamp(x + along * across, 0.0, image.width() - 1.01)),
            static_cast<float>(std::clamp(y + along * down, 0.0, image.height() - 1.01)));
      }
      image.at(x, y) = Grey(sum / (length + 1));
    }
  }
}

void PasteSlab(GrayImage& image, int left, int top, int width, int height) {
  constexpr int kGrain = 5;
  Image<float> grains(width / kGrain + 2, height / kGrain + 2);
  Random random;
  for (float& grain : grains.pixels()) grain = static_cast<float>(random.Uniform(10, 220));
  for (int y = top; y < top + height; ++y) {
    for (int x = std::max(left, 0); x < std::min(left + width, image.width()); ++x) {
      image.at(x, y) = Grey(SampleBilinear(grains, static_cast<float>(x - left) / kGrain,
                                           static_cast<float>(y - top) / kGrain));
    }
  }
}

void Cover(GrayImage& image, Random& random) {
  for (uint8_t& pixel : image.pixels()) pixel = Grey(12 + random.Gaussian(2));
}

}  // namespace reckon::testing
