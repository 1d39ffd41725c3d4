// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_VISION_SAMPLE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_VISION_SAMPLE_INL_H_
#undef RECKON_CORE_VISION_SAMPLE_INL_H_
#else
#define RECKON_CORE_VISION_SAMPLE_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cmath>
#include <cstdint>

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

// Bilinear samples at (x, y) from `origin`. Neither may be negative, and the next row and column
// must exist.
template <typename D>
HWY_INLINE hn::Vec<D> SampleBilinear(D d, const uint8_t* origin, int width, hn::Vec<D> x,
                                     hn::Vec<D> y) {
  const hn::RebindToSigned<D> di;
  const auto column = hn::ConvertTo(di, x);
  const auto row = hn::ConvertTo(di, y);
  const auto across = hn::Sub(x, hn::ConvertTo(d, column));
  const auto down = hn::Sub(y, hn::ConvertTo(d, row));
  const auto offsets = hn::Add(hn::Mul(row, hn::Set(di, width)), column);
  const auto byte = hn::Set(di, 0xff);
  // One 32-bit gather fetches a pixel and its right neighbour.
  const auto along_row = [&](const uint8_t* base) HWY_ATTR {
    const auto pair = hn::GatherOffset(di, reinterpret_cast<const int32_t*>(base), offsets);
    const auto left = hn::ConvertTo(d, hn::And(pair, byte));
    const auto right = hn::ConvertTo(d, hn::And(hn::ShiftRight<8>(pair), byte));
    return Blend(left, right, across);
  };
  return Blend(along_row(origin), along_row(origin + width), down);
}

// A copy of the pixels under a warped patch, each beside the one below it. One gather then fetches
// all four pixels of a sample, and gathers are most of the cost.
class PairedWindow {
 public:
  // `warp` is the centre and then the columns of the linear part. A patch that, out to `radius`, is
  // too large or leaves the image is sampled from the image itself.
  HWY_INLINE PairedWindow(const GrayImage& image, const std::array<float, 6>& warp, float radius)
      : image_(image) {
    filled_ = Fill(image, warp, radius);
  }

  // As SampleBilinear on the image.
  template <typename D, typename V = hn::Vec<D>>
  HWY_INLINE V Sample(D d, V x, V y) const {
    if (!filled_) return SampleBilinear(d, image_.row(0), image_.width(), x, y);
    const hn::RebindToSigned<D> di;
    const auto column = hn::ConvertTo(di, x);
    const auto row = hn::ConvertTo(di, y);
    const auto place = hn::ShiftLeft<kLogSide>(row) + column - hn::Set(di, top_ * kSide + left_);
    const auto four = hn::GatherOffset(di, reinterpret_cast<const int32_t*>(pairs_), place + place);
    const auto low_byte = [&](auto bits) HWY_ATTR {
      return hn::ConvertTo(d, hn::And(bits, hn::Set(di, 0xff)));
    };
    const V across = x - hn::ConvertTo(d, column);
    const V top = Blend(low_byte(four), low_byte(hn::ShiftRight<16>(four)), across);
    const V bottom =
        Blend(low_byte(hn::ShiftRight<8>(four)), low_byte(hn::ShiftRight<24>(four)), across);
    return Blend(top, bottom, y - hn::ConvertTo(d, row));
  }

 private:
  static constexpr int kLogSide = 5;
  static constexpr int kSide = 1 << kLogSide;

  HWY_INLINE bool Fill(const GrayImage& image, const std::array<float, 6>& warp, float radius) {
    const float reach_x = radius * std::sqrt(warp[2] * warp[2] + warp[4] * warp[4]);
    const float reach_y = radius * std::sqrt(warp[3] * warp[3] + warp[5] * warp[5]);
    const auto fits = [](float centre, float reach, int size) {
      return 2 * reach <= kSide - 3 && centre > reach &&
             centre + reach < static_cast<float>(size - 1);
    };
    if (!fits(warp[0], reach_x, image.width()) || !fits(warp[1], reach_y, image.height()))
      return false;
    left_ = static_cast<int>(warp[0] - reach_x);
    top_ = static_cast<int>(warp[1] - reach_y);
    const int rows = static_cast<int>(warp[1] + reach_y) - top_ + 1;
    const hn::CappedTag<uint16_t, kSide> d;
    const hn::Rebind<uint8_t, decltype(d)> bytes;
    for (int x = 0; x < kSide; x += static_cast<int>(hn::Lanes(d))) {
      auto upper = hn::PromoteTo(d, hn::LoadU(bytes, &image.at(left_ + x, top_)));
      for (int y = 0; y < rows; ++y) {
        const auto lower = hn::PromoteTo(d, hn::LoadU(bytes, &image.at(left_ + x, top_ + y + 1)));
        hn::StoreU(hn::Or(upper, hn::ShiftLeft<8>(lower)), d, &pairs_[y][x]);
        upper = lower;
      }
    }
    return true;
  }

  const GrayImage& image_;
  bool filled_ = false;
  HWY_ALIGN uint16_t pairs_[kSide][kSide];
  int left_ = 0;
  int top_ = 0;
};

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
