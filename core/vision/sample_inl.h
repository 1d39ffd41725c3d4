// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_VISION_SAMPLE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_VISION_SAMPLE_INL_H_
#undef RECKON_CORE_VISION_SAMPLE_INL_H_
#else
#define RECKON_CORE_VISION_SAMPLE_INL_H_
#endif

#include <hwy/highway.h>

#include <cstdint>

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

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
