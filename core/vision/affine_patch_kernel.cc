#include "reckon/core/vision/affine_patch_kernel.h"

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

std::array<float, kColumns + 1> PatchCorrelate(const patch_kernel::Template& patch,
                                               const GrayImage& image,
                                               const std::array<float, 6>& warp) {
  const PatchTag d;
  BilinearSamples<kPixels> samples(image);
  for (size_t i = 0; i < kPixels; i += hn::Lanes(d)) {
    const PatchVector x = hn::LoadU(d, &kPattern.x[i]);
    const PatchVector y = hn::LoadU(d, &kPattern.y[i]);
    const auto warped = [&](int axis) HWY_ATTR {
      return hn::MulAdd(x, hn::Set(d, warp[2 + axis]),
                        hn::MulAdd(y, hn::Set(d, warp[4 + axis]), hn::Set(d, warp[axis])));
    };
    samples.Place(i, warped(0), warped(1));
  }
  samples.Fetch();
  PatchVector sums[kColumns + 1];
#pragma GCC unroll 9
  for (PatchVector& sum : sums) sum = hn::Zero(d);
  for (size_t i = 0; i < kPixels; i += hn::Lanes(d)) {
    const PatchVector sample = samples.At(i);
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
