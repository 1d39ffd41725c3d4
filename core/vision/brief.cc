#include "reckon/core/vision/brief.h"

#include <algorithm>
#include <cstring>

#include "reckon/core/base/random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/brief.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Each sample is compared with the next two, which halves the scattered loads of 256 separate
// pairs.
constexpr int kSamples = 128;

void Smooth(const GrayImage& image, GrayImage& smoothed) {
  const hn::CappedTag<uint8_t, 64> d;
  const size_t width = image.width();
  const uint8_t* in = image.row(0);
  uint8_t* out = smoothed.row(0);
  const auto mean_of_four = [d](const uint8_t* at, size_t step) HWY_ATTR {
    return hn::AverageRound(
        hn::AverageRound(hn::LoadU(d, at), hn::LoadU(d, at + step)),
        hn::AverageRound(hn::LoadU(d, at + 2 * step), hn::LoadU(d, at + 3 * step)));
  };
  const size_t end = image.size() - 3 * width;
  for (size_t i = 0; i < end; i += hn::Lanes(d)) {
    hn::StoreU(mean_of_four(in + i, width), d, out + i);
  }
  for (size_t i = 0; i < end; i += hn::Lanes(d)) hn::StoreU(mean_of_four(out + i, 1), d, out + i);
}

void Describe(const GrayImage& smoothed, std::span<const FastCorner> corners,
              std::span<Descriptor> descriptors) {
  // A smoothed pixel stands for the block to its lower right, hence the shift of -1.
  int offsets[kSamples];
  Random random{1};
  const auto coordinate = [&random] { return random.Below(11) + random.Below(11) - 10 - 1; };
  for (int& offset : offsets) {
    offset = coordinate();
    offset += coordinate() * smoothed.width();
  }
  const hn::CappedTag<uint8_t, 64> d;
  constexpr size_t kBatch = 8;  // Lets the scattered stores retire before they are loaded.
  uint8_t samples[kBatch][kSamples + 2];
  for (size_t first = 0; first < corners.size(); first += kBatch) {
    const size_t count = std::min(kBatch, corners.size() - first);
    for (size_t n = 0; n < count; ++n) {
      const uint8_t* centre = &smoothed.at(corners[first + n].x, corners[first + n].y);
      // Through a volatile, or the compiler would build vectors lane by lane.
      volatile uint8_t* own = samples[n];
#pragma GCC unroll 16
      for (int k = 0; k < kSamples; ++k) own[k] = centre[offsets[k]];
      std::memcpy(&samples[n][kSamples], &samples[n][0], 2);
    }
    for (size_t n = 0; n < count; ++n) {
      for (size_t word = 0; word < 4; ++word) {
        const uint8_t* block = samples[n] + 64 * (word % 2);
        uint64_t all_bits = 0;
        for (size_t k = 0; k < 64; k += hn::Lanes(d)) {
          const auto sample = hn::LoadU(d, block + k);
          const auto other = hn::LoadU(d, block + k + 1 + word / 2);
          uint64_t bits = 0;
          hn::StoreMaskBits(d, hn::Eq(hn::Max(sample, other), sample),
                            reinterpret_cast<uint8_t*>(&bits));
          all_bits |= bits << k;
        }
        descriptors[first + n][word] = all_bits;
      }
    }
  }
}

void Distances(const Descriptor& query, std::span<const Descriptor> descriptors,
               std::span<const int> indices, std::span<int> distances) {
  for (size_t i = 0; i < indices.size(); ++i) {
    const Descriptor& other = descriptors[indices[i]];
    size_t sum = 0;
    for (int word = 0; word < 4; ++word) sum += hwy::PopCount(query[word] ^ other[word]);
    distances[i] = static_cast<int>(sum);
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(Smooth);
HWY_EXPORT(Describe);
HWY_EXPORT(Distances);

void SmoothForBrief(const GrayImage& image, GrayImage& smoothed) {
  smoothed.Resize(image.width(), image.height());
  HWY_DYNAMIC_DISPATCH(Smooth)(image, smoothed);
}

void DescribeCorners(const GrayImage& smoothed, std::span<const FastCorner> corners,
                     std::span<Descriptor> descriptors) {
  HWY_DYNAMIC_DISPATCH(Describe)(smoothed, corners, descriptors);
}

void HammingDistances(const Descriptor& query, std::span<const Descriptor> descriptors,
                      std::span<const int> indices, std::span<int> distances) {
  HWY_DYNAMIC_DISPATCH(Distances)(query, descriptors, indices, distances);
}

}  // namespace reckon
#endif
