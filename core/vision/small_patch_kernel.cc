#include "reckon/core/vision/small_patch_kernel.h"

#include <algorithm>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/small_patch_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/vision/sample_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

using small_patch::kSide;
using RowTag = hn::CappedTag<float, kSide>;
constexpr int kRowLanes = static_cast<int>(hn::MaxLanes(RowTag()));
constexpr float kOverCount = 1.0F / (kSide * kSide);

// The patch with a ring of one pixel for its gradients, padded to whole vectors.
constexpr int kRinged = kSide + 2;
constexpr size_t kPaddedRinged = 112;
constexpr auto kRingedOffsets = [] {
  std::array<std::array<float, kPaddedRinged>, 2> offsets{};
  for (int i = 0; i < kRinged * kRinged; ++i) {
    const int row = i / kRinged;
    offsets[0][i] = static_cast<float>(i % kRinged - 1) - small_patch::kHalf;
    offsets[1][i] = static_cast<float>(row - 1) - small_patch::kHalf;
  }
  return offsets;
}();

void CutSmall(const GrayImage& image, const std::array<float, 6>& warp,
              small_patch::Template& patch) {
  const hn::CappedTag<float, 16> wide;
  constexpr size_t kCount = size_t{kRinged} * kRinged;
  BilinearSamples<kPaddedRinged> samples(image);
  for (size_t i = 0; i < kCount; i += hn::Lanes(wide)) {
    const auto warped = [&](int axis, int size) HWY_ATTR {
      const auto at = hn::Set(wide, warp[axis]) +
                      hn::LoadU(wide, &kRingedOffsets[0][i]) * hn::Set(wide, warp[2 + axis]) +
                      hn::LoadU(wide, &kRingedOffsets[1][i]) * hn::Set(wide, warp[4 + axis]);
      return hn::Min(hn::Max(at, hn::Zero(wide)), hn::Set(wide, static_cast<float>(size) - 1.01F));
    };
    samples.Place(i, warped(0, image.width()), warped(1, image.height()));
  }
  samples.Fetch(kCount);
  float ringed[kPaddedRinged];
  for (size_t i = 0; i < kCount; i += hn::Lanes(wide)) hn::StoreU(samples.At(i), wide, ringed + i);

  const RowTag d;
  float* const planes[3] = {patch.values.data(), patch.gradient_x.data(), patch.gradient_y.data()};
  hn::Vec<RowTag> means[3] = {hn::Zero(d), hn::Zero(d), hn::Zero(d)};
  for (int i = 0; i < kSide * kSide; i += kRowLanes) {
    const float* at = &ringed[(i / kSide + 1) * kRinged + i % kSide + 1];
    const auto half = hn::Set(d, 0.5F);
    const hn::Vec<RowTag> row[3] = {
        hn::LoadU(d, at), (hn::LoadU(d, at + 1) - hn::LoadU(d, at - 1)) * half,
        (hn::LoadU(d, at + kRinged) - hn::LoadU(d, at - kRinged)) * half};
    for (int k = 0; k < 3; ++k) {
      hn::StoreU(row[k], d, planes[k] + i);
      means[k] = means[k] + row[k];
    }
  }
  for (auto& mean : means) mean = hn::SumOfLanes(d, mean) * hn::Set(d, kOverCount);
  constexpr int kPairs[6][2] = {{0, 0}, {1, 1}, {1, 2}, {2, 2}, {1, 0}, {2, 0}};
  hn::Vec<RowTag> sums[6];
  for (auto& sum : sums) sum = hn::Zero(d);
  for (int i = 0; i < kSide * kSide; i += kRowLanes) {
    hn::Vec<RowTag> row[3];
    for (int k = 0; k < 3; ++k)
      hn::StoreU(row[k] = hn::LoadU(d, planes[k] + i) - means[k], d, planes[k] + i);
    for (int k = 0; k < 6; ++k) sums[k] = hn::MulAdd(row[kPairs[k][0]], row[kPairs[k][1]], sums[k]);
  }
  float* const totals[6] = {&patch.energy, &patch.xx, &patch.xy, &patch.yy, &patch.xv, &patch.yv};
  for (int k = 0; k < 6; ++k) *totals[k] = SumLanes(d, sums[k]);
}

small_patch::Products CompareSmall(const small_patch::Template& patch, const GrayImage& image,
                                   float x, float y) {
  const RowTag d;
  const int column = static_cast<int>(x);
  const int top = static_cast<int>(y);
  const auto across = hn::Set(d, x - static_cast<float>(column));
  const auto down = hn::Set(d, y - static_cast<float>(top));
  hn::Vec<RowTag> sums[5];
  for (auto& sum : sums) sum = hn::Zero(d);
  for (int start = 0; start < kSide; start += kRowLanes) {
    const auto along_row = [&](int row) HWY_ATTR {
      const uint8_t* at = &image.at(column + start, top + row);
      const auto left = LoadPixels(d, at);
      return hn::MulAdd(across, LoadPixels(d, at + 1) - left, left);
    };
    auto upper = along_row(0);
    for (int row = 0; row < kSide; ++row) {
      const auto lower = along_row(row + 1);
      const auto value = hn::MulAdd(down, lower - upper, upper);
      upper = lower;
      const int i = row * kSide + start;
      sums[0] = sums[0] + value;
      sums[1] = hn::MulAdd(value, value, sums[1]);
      sums[2] = hn::MulAdd(value, hn::LoadU(d, &patch.values[i]), sums[2]);
      sums[3] = hn::MulAdd(value, hn::LoadU(d, &patch.gradient_x[i]), sums[3]);
      sums[4] = hn::MulAdd(value, hn::LoadU(d, &patch.gradient_y[i]), sums[4]);
    }
  }
  const float sum = SumLanes(d, sums[0]);
  return {SumLanes(d, sums[1]) - sum * sum * kOverCount, SumLanes(d, sums[2]), SumLanes(d, sums[3]),
          SumLanes(d, sums[4])};
}

using StripTag = hn::CappedTag<float, 16>;
using Strip = hn::Vec<StripTag>;

// Which of a row's places are within the band.
HWY_INLINE hn::Mask<StripTag> InBand(const small_patch::Band& band, Strip x, float y) {
  const StripTag d;
  const Strip across = x - hn::Set(d, band.start[0]);
  const Strip down = hn::Set(d, y - band.start[1]);
  const bool is_flat = std::abs(band.span[0]) >= std::abs(band.span[1]);
  const float length = band.span[is_flat ? 0 : 1];
  const Strip unbounded =
      (is_flat ? across : down) * hn::Set(d, std::abs(length) > 0.01F ? 1 / length : 0);
  const Strip share = hn::Min(hn::Max(unbounded, hn::Zero(d)), hn::Set(d, 1.0F));
  return hn::Max(hn::Abs(hn::NegMulAdd(share, hn::Set(d, band.span[0]), across)),
                 hn::Abs(hn::NegMulAdd(share, hn::Set(d, band.span[1]), down))) <=
         hn::Set(d, band.reach);
}

// A lane for each place along a row, so that no sum is across lanes. Each row of the image is
// loaded once, and adds to the products of the eight rows of places that it lies under.
HWY_INLINE void ScanStrip(const small_patch::Template& patch, const GrayImage& image,
                          const small_patch::Band& band, int left, int right, int top, int bottom,
                          small_patch::Place& best) {
  const StripTag d;
  const Strip x = hn::Iota(d, static_cast<float>(left));
  const int height = bottom + 1 - top;
  // Of the last kSide rows.
  Strip products[kSide];
  Strip sums[kSide];
  Strip squares[kSide];
  Strip sum = hn::Zero(d);
  Strip square = hn::Zero(d);
  Strip best_score = hn::Zero(d);
  Strip best_y = hn::Zero(d);
  for (int row = 0; row < height + kSide - 1; ++row) {
    const unsigned slot = row & (kSide - 1);
    Strip pixels[kSide];
    for (int k = 0; k < kSide; ++k) pixels[k] = LoadPixels(d, &image.at(left + k, top + row));
    products[slot] = sums[slot] = squares[slot] = hn::Zero(d);
    for (const Strip value : pixels) {
      sums[slot] = sums[slot] + value;
      squares[slot] = hn::MulAdd(value, value, squares[slot]);
    }
    // These are whole numbers below 2^24, so the running sums are exact.
    sum = sum + sums[slot];
    square = square + squares[slot];
    for (int j = std::max(0, row + 1 - height); j <= std::min(row, kSide - 1); ++j) {
      Strip of_row = hn::Zero(d);
      for (int k = 0; k < kSide; ++k)
        of_row = hn::MulAdd(pixels[k], hn::Set(d, patch.values[j * kSide + k]), of_row);
      products[(row - j) & (kSide - 1)] = products[(row - j) & (kSide - 1)] + of_row;
    }
    if (row < kSide - 1) continue;

    const unsigned oldest = (row + 1) & (kSide - 1);
    const auto y = static_cast<float>(top + row + 1 - kSide);
    const Strip energy = square - sum * sum * hn::Set(d, kOverCount) + hn::Set(d, 10.0F);
    const Strip score = products[oldest] * hn::Abs(products[oldest]) / energy;
    const auto better = hn::And(score > best_score, InBand(band, x, y));
    best_score = hn::IfThenElse(better, score, best_score);
    best_y = hn::IfThenElse(better, hn::Set(d, y), best_y);
    sum = sum - sums[oldest];
    square = square - squares[oldest];
  }
  best_score = hn::IfThenElseZero(hn::FirstN(d, right + 1 - left), best_score);
  const Strip highest = hn::MaxOfLanes(d, best_score);
  if (!(hn::GetLane(highest) > best.score)) return;
  const auto lane = static_cast<int>(hn::FindFirstTrue(d, best_score == highest));
  float rows[hn::MaxLanes(d)];
  hn::StoreU(best_y, d, rows);
  best = {left + lane, static_cast<int>(rows[lane]), hn::GetLane(highest)};
}

small_patch::Place ScanSmall(const small_patch::Template& patch, const GrayImage& image,
                             const small_patch::Band& band) {
  const auto range = [&band](int axis, int size) {
    const float low = band.start[axis] + std::min(band.span[axis], 0.0F) - band.reach;
    const float high = band.start[axis] + std::max(band.span[axis], 0.0F) + band.reach;
    return std::pair(std::max(0, static_cast<int>(std::ceil(low))),
                     std::min(size - kSide - 1, static_cast<int>(std::floor(high))));
  };
  const auto [left, right] = range(0, image.width());
  const auto [top, bottom] = range(1, image.height());
  small_patch::Place best;
  for (int x = left; x <= right && top <= bottom; x += static_cast<int>(hn::Lanes(StripTag())))
    ScanStrip(patch, image, band, x, right, top, bottom, best);
  return best;
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(CutSmall);
HWY_EXPORT(CompareSmall);
HWY_EXPORT(ScanSmall);

void small_patch::Cut(const GrayImage& image, const std::array<float, 6>& warp, Template& patch) {
  HWY_DYNAMIC_DISPATCH(CutSmall)(image, warp, patch);
}

small_patch::Products small_patch::Compare(const Template& patch, const GrayImage& image, float x,
                                           float y) {
  return HWY_DYNAMIC_DISPATCH(CompareSmall)(patch, image, x, y);
}

small_patch::Place small_patch::Scan(const Template& patch, const GrayImage& image,
                                     const Band& band) {
  return HWY_DYNAMIC_DISPATCH(ScanSmall)(patch, image, band);
}

}  // namespace reckon
#endif
