#include "reckon/core/vision/halving.h"

#include <algorithm>
#include <cstdlib>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/halving.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using WordTag = hn::CappedTag<uint16_t, 32>;
using Words = hn::Vec<WordTag>;

// Beyond its ends, a row or a column is mirrored.
int Mirrored(int index, int size) { return size - 1 - std::abs(size - 1 - std::abs(index)); }

HWY_INLINE Words Binomial(Words outer_sum, Words inner_sum, Words centre) {
  return outer_sum + hn::ShiftLeft<2>(inner_sum + centre) + centre + centre;
}

HWY_INLINE void HalveRow(const uint8_t* row, int width, uint16_t* sums) {
  const WordTag d;
  const int count = (width + 1) / 2;
  // A word holds an even pixel and the odd one after it.
  const auto pairs = [&](int x) HWY_ATTR {
    return hn::LoadU(d, reinterpret_cast<const uint16_t*>(row) + x);
  };
  const auto even = [&](int x) HWY_ATTR { return hn::And(pairs(x), hn::Set(d, 0xff)); };
  const auto odd = [&](int x) HWY_ATTR { return hn::ShiftRight<8>(pairs(x)); };
  for (int x = 1; x < count - 1; x += static_cast<int>(hn::Lanes(d)))
    hn::StoreU(Binomial(even(x - 1) + even(x + 1), odd(x - 1) + odd(x), even(x)), d, sums + x);
  for (const int x : {0, count - 1}) {
    const auto at = [&](int offset) { return row[Mirrored(2 * x + offset, width)]; };
    sums[x] = at(-2) + at(2) + 4 * (at(-1) + at(1)) + 6 * at(0);
  }
}

}  // namespace

void HalveImage(const GrayImage& image, GrayImage& half) {
  const WordTag d;
  const hn::Rebind<uint8_t, WordTag> bytes;
  // The last five rows, halved.
  Image<uint16_t> rows(half.width() + static_cast<int>(hn::Lanes(d)), 5);
  for (int y = 0, next = 0; y < half.height(); ++y) {
    for (; next < image.height() && next <= 2 * y + 2; ++next)
      HalveRow(image.row(next), image.width(), rows.row(next % 5));
    const uint16_t* from[5];
    for (int k = 0; k < 5; ++k) from[k] = rows.row(Mirrored(2 * y + k - 2, image.height()) % 5);
    uint8_t* out = half.row(y);
    for (int x = 0, end = half.width(); x < end; x += static_cast<int>(hn::Lanes(d))) {
      const auto at = [&](int k) HWY_ATTR { return hn::LoadU(d, from[k] + x); };
      const Words mean =
          hn::ShiftRight<8>(Binomial(at(0) + at(4), at(1) + at(3), at(2)) + hn::Set(d, 128));
      hn::StoreU(hn::DemoteTo(bytes, hn::BitCast(hn::RebindToSigned<WordTag>(), mean)), bytes,
                 out + x);
    }
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(HalveImage);

void Halve(const GrayImage& image, GrayImage& half) {
  half.Resize((image.width() + 1) / 2, (image.height() + 1) / 2);
  HWY_DYNAMIC_DISPATCH(HalveImage)(image, half);
}

int ShrinkToMegapixel(int width, int height) {
  constexpr double kMaxPixels = 1.1e6;
  constexpr int kLeastSide = 64;
  int shrink = 1;
  while (1.0 * width * height > kMaxPixels * shrink * shrink &&
         std::min(width, height) >= 2 * shrink * kLeastSide)
    shrink *= 2;
  return shrink;
}

GrayImage Halved(GrayImage image, int shrink) {
  for (GrayImage half; shrink > 1; shrink /= 2) {
    Halve(image, half);
    std::swap(image, half);
  }
  return image;
}

}  // namespace reckon
#endif
