#include "reckon/core/vision/fast.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/fast.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr std::array<int, 16> kRingX = {0, 1, 2, 3, 3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1};

// Rows are contiguous, so each pass treats the image as one long row. What wraps around the edges
// lies within the border.
void ScoreRings(const GrayImage& image, GrayImage& scores) {
  const hn::CappedTag<uint8_t, 64> d;
  using V = hn::Vec<decltype(d)>;
  const ptrdiff_t width = image.width();
  ptrdiff_t offsets[16];
  for (int k = 0; k < 16; ++k) offsets[k] = kRingX[k] + width * kRingX[(k + 12) % 16];
  const uint8_t* pixels = image.row(0);
  uint8_t* out = scores.row(0);
  const ptrdiff_t end = width * (image.height() - 3) - 3;
  for (ptrdiff_t i = 3 * width + 3; i < end; i += static_cast<ptrdiff_t>(hn::Lanes(d))) {
    V ring[16];
    V low[8];
    V high[8];
    for (int k = 0; k < 16; ++k) ring[k] = hn::LoadU(d, pixels + i + offsets[k]);
    for (size_t k = 0; k < 8; ++k) {
      low[k] = hn::Min(ring[2 * k], ring[2 * k + 1]);
      high[k] = hn::Max(ring[2 * k], ring[2 * k + 1]);
    }
    // Every arc of nine is an aligned arc of eight plus the pixel before or after it.
    V brightest = hn::Zero(d);
    V darkest = hn::Set(d, 255);
    for (size_t k = 0; k < 8; ++k) {
      const V before = ring[(2 * k + 15) % 16];
      const V after = ring[(2 * k + 8) % 16];
      const V arc_low =
          hn::Min(hn::Min(low[k], low[(k + 1) % 8]), hn::Min(low[(k + 2) % 8], low[(k + 3) % 8]));
      const V arc_high = hn::Max(hn::Max(high[k], high[(k + 1) % 8]),
                                 hn::Max(high[(k + 2) % 8], high[(k + 3) % 8]));
      brightest = hn::Max(brightest, hn::Min(arc_low, hn::Max(before, after)));
      darkest = hn::Min(darkest, hn::Max(arc_high, hn::Min(before, after)));
    }
    const V centre = hn::LoadU(d, pixels + i);
    hn::StoreU(hn::Max(hn::SaturatedSub(brightest, centre), hn::SaturatedSub(centre, darkest)), d,
               out + i);
  }
}

void RowMaxima(const GrayImage& scores, int radius, GrayImage& maxima) {
  const hn::CappedTag<uint8_t, 64> d;
  const uint8_t* in = scores.row(0);
  uint8_t* out = maxima.row(0);
  const size_t end = scores.size();
  for (size_t i = radius; i < end; i += hn::Lanes(d)) {
    auto best = hn::LoadU(d, in + i - radius);
    for (int k = 1 - radius; k <= radius; ++k) best = hn::Max(best, hn::LoadU(d, in + i + k));
    hn::StoreU(best, d, out + i);
  }
}

void CollectMaxima(const GrayImage& scores, const GrayImage& maxima, int radius, int threshold,
                   int border, std::vector<FastCorner>& corners) {
  const hn::CappedTag<uint8_t, 64> d;
  const ptrdiff_t width = scores.width();
  const int end_x = scores.width() - border;
  for (int y = border; y < scores.height() - border; ++y) {
    const uint8_t* row = scores.row(y);
    for (int x = border; x < end_x; x += static_cast<int>(hn::Lanes(d))) {
      const uint8_t* column = maxima.row(y) + x;
      auto earlier = hn::Set(d, static_cast<uint8_t>(threshold));
      auto later = hn::LoadU(d, column);
      for (int k = 1; k <= radius; ++k) {
        earlier = hn::Max(earlier, hn::LoadU(d, column - k * width));
        later = hn::Max(later, hn::LoadU(d, column + k * width));
      }
      const auto to_reach = hn::Max(hn::SaturatedAdd(earlier, hn::Set(d, 1)), later);
      const auto score = hn::LoadU(d, row + x);
      uint64_t bits = 0;
      hn::StoreMaskBits(d, hn::Eq(hn::Max(score, to_reach), score),
                        reinterpret_cast<uint8_t*>(&bits));
      for (; bits != 0; bits &= bits - 1) {
        const int at = x + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(bits));
        if (at < end_x && *std::max_element(row + at - radius, row + at) < row[at]) {
          corners.push_back({at, y, row[at]});
        }
      }
    }
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(ScoreRings);
HWY_EXPORT(RowMaxima);
HWY_EXPORT(CollectMaxima);

std::vector<FastCorner> FastDetector::Detect(const GrayImage& image, int threshold, int border) {
  std::vector<FastCorner> corners;
  if (std::min(image.width(), image.height()) <= 2 * border) return corners;
  scores_.Resize(image.width(), image.height());
  row_maxima_.Resize(image.width(), image.height());
  HWY_DYNAMIC_DISPATCH(ScoreRings)(image, scores_);
  HWY_DYNAMIC_DISPATCH(RowMaxima)(scores_, radius_, row_maxima_);
  HWY_DYNAMIC_DISPATCH(CollectMaxima)(scores_, row_maxima_, radius_, threshold, border, corners);
  return corners;
}

}  // namespace reckon
#endif
