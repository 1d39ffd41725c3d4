#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "reckon/core/base/image.h"
#include "reckon/core/vision/fast.h"

namespace reckon {

// A 256-bit BRIEF descriptor.
using Descriptor = std::array<uint64_t, 4>;

// A described corner must be at least this far inside its image.
inline constexpr int kBriefBorder = 13;

// The mean of each 4x4 block, which BRIEF compares in place of single noisy pixels.
void SmoothForBrief(const GrayImage& image, GrayImage& smoothed);

void DescribeCorners(const GrayImage& smoothed, std::span<const FastCorner> corners,
                     std::span<Descriptor> descriptors);

// distances[i] becomes the Hamming distance from `query` to descriptors[indices[i]].
void HammingDistances(const Descriptor& query, std::span<const Descriptor> descriptors,
                      std::span<const int> indices, std::span<int> distances);

}  // namespace reckon
