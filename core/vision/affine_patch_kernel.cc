#include "reckon/core/vision/affine_patch_kernel.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/affine_patch_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/vision/sample_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

using patch_kernel::kColumns;
using patch_kernel::kPattern;
using patch_kernel::kPixels;
using PatchTag = hn::CappedTag<float, 16>;
using PatchVector = hn::Vec<PatchTag>;

HWY_INLINE void LoadColumns(const patch_kernel::Template& patch, size_t i, PatchVector* columns) {
  const PatchTag d;
  const PatchVector x = hn::LoadU(d, &kPattern.x[i]);
  const PatchVector y = hn::LoadU(d, &kPattern.y[i]);
  columns[0] = hn::LoadU(d, &patch.gradient_x[i]);
  columns[1] = hn::LoadU(d, &patch.gradient_y[i]);
  columns[2] = hn::Mul(columns[0], x);
  columns[3] = hn::Mul(columns[1], x);
  columns[4] = hn::Mul(columns[0], y);
  columns[5] = hn::Mul(columns[1], y);
  columns[6] = hn::LoadU(d, &patch.values[i]);
  columns[7] = hn::Set(d, 1.0F);
}

std::array<std::array<float, kColumns>, kColumns> PatchGram(const patch_kernel::Template& patch) {
  const PatchTag d;
  std::array<std::array<float, kColumns>, kColumns> gram;
  // A row at a time, whose sums then fit the registers.
#pragma GCC unroll 8
  for (int a = 0; a < kColumns; ++a) {
    PatchVector sums[kColumns];
    for (int b = 0; b <= a; ++b) sums[b] = hn::Zero(d);
    for (size_t i = 0; i < kPixels; i += hn::Lanes(d)) {
      PatchVector columns[kColumns];
      LoadColumns(patch, i, columns);
      for (int b = 0; b <= a; ++b) sums[b] = hn::MulAdd(columns[a], columns[b], sums[b]);
    }
    for (int b = 0; b <= a; ++b) gram[a][b] = gram[b][a] = SumLanes(d, sums[b]);
  }
  return gram;
}

// A copy of the pixels under a warped patch, each beside the one below it. One gather then fetches
// all four pixels of a sample, and gathers are most of the cost.
class PairedWindow {
 public:
  // False if the patch is too large for it.
  HWY_INLINE bool Fill(const GrayImage& image, const std::array<float, 6>& warp) {
    const float reach_x = 6 * std::sqrt(warp[2] * warp[2] + warp[4] * warp[4]);
    const float reach_y = 6 * std::sqrt(warp[3] * warp[3] + warp[5] * warp[5]);
    if (2 * std::max(reach_x, reach_y) > kSide - 3) return false;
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

  // As SampleBilinear on the image.
  HWY_INLINE PatchVector Sample(PatchVector x, PatchVector y) const {
    const PatchTag d;
    const hn::RebindToSigned<PatchTag> di;
    const auto column = hn::ConvertTo(di, x);
    const auto row = hn::ConvertTo(di, y);
    const auto place = hn::ShiftLeft<kLogSide>(row) + column - hn::Set(di, top_ * kSide + left_);
    const auto four = hn::GatherOffset(di, reinterpret_cast<const int32_t*>(pairs_), place + place);
    const auto low_byte = [&](auto bits) HWY_ATTR {
      return hn::ConvertTo(d, hn::And(bits, hn::Set(di, 0xff)));
    };
    const PatchVector across = x - hn::ConvertTo(d, column);
    const PatchVector top = Blend(low_byte(four), low_byte(hn::ShiftRight<16>(four)), across);
    const PatchVector bottom =
        Blend(low_byte(hn::ShiftRight<8>(four)), low_byte(hn::ShiftRight<24>(four)), across);
    return Blend(top, bottom, y - hn::ConvertTo(d, row));
  }

 private:
  static constexpr int kLogSide = 5;
  static constexpr int kSide = 1 << kLogSide;

  HWY_ALIGN uint16_t pairs_[kSide][kSide];
  int left_ = 0;
  int top_ = 0;
};

std::array<float, kColumns + 1> PatchCorrelate(const patch_kernel::Template& patch,
                                               const GrayImage& image,
                                               const std::array<float, 6>& warp) {
  const PatchTag d;
  PairedWindow window;
  const bool windowed = window.Fill(image, warp);
  PatchVector sums[kColumns + 1];
#pragma GCC unroll 9
  for (PatchVector& sum : sums) sum = hn::Zero(d);
  for (size_t i = 0; i < kPixels; i += hn::Lanes(d)) {
    const PatchVector x = hn::LoadU(d, &kPattern.x[i]);
    const PatchVector y = hn::LoadU(d, &kPattern.y[i]);
    const auto warped = [&](int axis) HWY_ATTR {
      return hn::MulAdd(x, hn::Set(d, warp[2 + axis]),
                        hn::MulAdd(y, hn::Set(d, warp[4 + axis]), hn::Set(d, warp[axis])));
    };
    const PatchVector sample =
        windowed ? window.Sample(warped(0), warped(1))
                 : SampleBilinear(d, image.row(0), image.width(), warped(0), warped(1));
    PatchVector columns[kColumns];
    LoadColumns(patch, i, columns);
    for (int k = 0; k < kColumns; ++k) sums[k] = hn::MulAdd(sample, columns[k], sums[k]);
    sums[kColumns] = hn::MulAdd(sample, sample, sums[kColumns]);
  }
  std::array<float, kColumns + 1> products{};
#pragma GCC unroll 9
  for (int k = 0; k <= kColumns; ++k) products[k] = SumLanes(d, sums[k]);
  return products;
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(PatchGram);
HWY_EXPORT(PatchCorrelate);

std::array<std::array<float, patch_kernel::kColumns>, patch_kernel::kColumns> patch_kernel::Gram(
    const Template& patch) {
  return HWY_DYNAMIC_DISPATCH(PatchGram)(patch);
}

std::array<float, patch_kernel::kColumns + 1> patch_kernel::Correlate(
    const Template& patch, const GrayImage& image, const std::array<float, 6>& warp) {
  return HWY_DYNAMIC_DISPATCH(PatchCorrelate)(patch, image, warp);
}

}  // namespace reckon
#endif
