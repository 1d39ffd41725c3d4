#include "reckon/core/simulation/texture.h"

#include <cmath>

#include "reckon/core/base/random.h"

namespace reckon {
namespace {

void Scatter(int count, double half_size, Random& random, GrayImage& image) {
  constexpr int kWrap = Texture::kSize - 1;
  for (int shape = 0; shape < count; ++shape) {
    const int centre_x = random.Below(Texture::kSize);
    const int centre_y = random.Below(Texture::kSize);
    const double half_width = half_size * random.Uniform(0.5, 1.5);
    const double half_height = half_size * random.Uniform(0.5, 1.5);
    const double angle = random.Below(2) * random.Uniform(0, 3);
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    const int shade = random.Below(256);
    const int reach = static_cast<int>(std::hypot(half_width, half_height));
    for (int y = -reach; y <= reach; ++y) {
      for (int x = -reach; x <= reach; ++x) {
        if (std::abs(cosine * x + sine * y) > half_width) continue;
        if (std::abs(cosine * y - sine * x) > half_height) continue;
        uint8_t& texel = image.at((centre_x + x) & kWrap, (centre_y + y) & kWrap);
        texel = static_cast<uint8_t>((texel + shade + 1) / 2);
      }
    }
  }
}

}  // namespace

Texture::Texture(uint64_t seed) : atlas_(kSize + 2, (kRowsPerSize + 1) * kSize + 2) {
  Random random{seed};
  GrayImage level(kSize, kSize, 128);
  for (int half_size = 64; half_size >= 2; half_size /= 2) {
    const double coverage = half_size == 64 ? 2 : 0.3;
    const int shapes = static_cast<int>(coverage * kSize * kSize / (4 * half_size * half_size));
    Scatter(shapes, half_size, random, level);
  }
  for (int size = kSize; size >= 4; size /= 2) {
    for (int y = 0; y <= size; ++y) {
      for (int x = 0; x <= size; ++x)
        atlas_.at(x, kRowsPerSize * size + y) = level.at(x % size, y % size);
    }
    for (int y = 0; y < size; y += 2) {
      for (int x = 0; x < size; x += 2) {
        const int sum =
            level.at(x, y) + level.at(x + 1, y) + level.at(x, y + 1) + level.at(x + 1, y + 1);
        level.at(x / 2, y / 2) = static_cast<uint8_t>((sum + 2) / 4);
      }
    }
  }
}

}  // namespace reckon
