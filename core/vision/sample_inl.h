// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_VISION_SAMPLE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_VISION_SAMPLE_INL_H_
#undef RECKON_CORE_VISION_SAMPLE_INL_H_
#else
#define RECKON_CORE_VISION_SAMPLE_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "reckon/core/base/image.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <typename D>
HWY_INLINE float SumLanes(D d, hn::Vec<D> values) {
  return hn::GetLane(hn::SumOfLanes(d, values));
}

template <typename D>
HWY_INLINE hn::Vec<D> LoadPixels(D d, const uint8_t* pixels) {
  return hn::ConvertTo(
      d, hn::PromoteTo(hn::RebindToSigned<D>(), hn::LoadU(hn::Rebind<uint8_t, D>(), pixels)));
}

template <typename V>
HWY_INLINE V Blend(V from, V to, V share) {
  return hn::MulAdd(share, hn::Sub(to, from), from);
}

// Bilinear samples of N places, a multiple of every vector width. Plain loads fetch the pixels:
// gathers are several times slower on the many CPUs whose microcode guards them.
template <size_t N>
class BilinearSamples {
 public:
  using Tag = hn::CappedTag<float, 16>;
  using V = hn::Vec<Tag>;

  explicit HWY_INLINE BilinearSamples(const GrayImage& image)
      : pixels_(image.row(0)), width_(image.width()) {}

  // Of the samples from `first` on. Neither may be negative, and the next row and column must
  // exist.
  HWY_INLINE void Place(size_t first, V x, V y) {
    const auto column = hn::ConvertTo(kInt, x);
    const auto row = hn::ConvertTo(kInt, y);
    hn::Store(x - hn::ConvertTo(kFloat, column), kFloat, across_ + first);
    hn::Store(y - hn::ConvertTo(kFloat, row), kFloat, down_ + first);
    hn::Store(row * hn::Set(kInt, width_) + column, kInt, offsets_ + first);
  }

  // Once all are placed. Those from `count` on stay zero.
  HWY_INLINE void Fetch(size_t count = N) {
    const uint8_t* upper = pixels_;
    const uint8_t* lower = pixels_ + width_;
    // Through a volatile, or the compiler would build each vector lane by lane.
    volatile int32_t* fours = fours_;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; ++i) {
      uint16_t above = 0;
      uint16_t below = 0;
      std::memcpy(&above, upper + offsets_[i], 2);
      std::memcpy(&below, lower + offsets_[i], 2);
      fours[i] = static_cast<int32_t>(above | uint32_t{below} << 16);
    }
    std::fill(fours_ + count, fours_ + N, 0);
  }

  HWY_INLINE V At(size_t first) const {
    const auto four = hn::Load(kInt, fours_ + first);
    const auto low_byte = [](auto bits) HWY_ATTR {
      return hn::ConvertTo(kFloat, hn::And(bits, hn::Set(kInt, 0xff)));
    };
    const V across = hn::Load(kFloat, across_ + first);
    const V top = Blend(low_byte(four), low_byte(hn::ShiftRight<8>(four)), across);
    const V bottom =
        Blend(low_byte(hn::ShiftRight<16>(four)), low_byte(hn::ShiftRight<24>(four)), across);
    return Blend(top, bottom, hn::Load(kFloat, down_ + first));
  }

 private:
  static constexpr Tag kFloat{};
  static constexpr hn::RebindToSigned<Tag> kInt{};

  const uint8_t* pixels_;
  int width_;
  HWY_ALIGN float across_[N];
  HWY_ALIGN float down_[N];
  HWY_ALIGN int32_t offsets_[N];
  // Each sample's four pixels.
  HWY_ALIGN int32_t fours_[N];
};

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
