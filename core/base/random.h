#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace reckon {

// SplitMix64. Unlike the standard distributions, its draws are the same with every standard library
// and its whole state is one integer that a checkpoint can hold.
struct Random {
  uint64_t state = 0;

  uint64_t Next() {
    uint64_t z = (state += 0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  // Uniform in 0 .. count - 1.
  int Below(int count) {
    return static_cast<int>(((Next() >> 32) * static_cast<uint64_t>(count)) >> 32);
  }

  // Uniform in [low, high).
  double Uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(Next() >> 11) * 0x1p-53;
  }

  double Gaussian(double sigma = 1) {
    const double radius = std::sqrt(-2 * std::log(1 - Uniform()));
    return sigma * radius * std::cos(2 * std::numbers::pi * Uniform());
  }
};

}  // namespace reckon
