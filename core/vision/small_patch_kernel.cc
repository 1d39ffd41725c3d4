#include "reckon/core/vision/small_patch_kernel.h"

#include <cmath>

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
constexpr auto kRingedOffsets = [] {
  std::array<std::array<float, 112>, 2> offsets{};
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
  // The ring's corners are 6.4 pixels out.
  const PairedWindow window(image, warp, 6.5F);
  float ringed[112];
  for (size_t i = 0; i < size_t{kRinged} * kRinged; i += hn::Lanes(wide)) {
    const auto warped = [&](int axis, int size) HWY_ATTR {
      const auto at = hn::Set(wide, warp[axis]) +
                      hn::LoadU(wide, &kRingedOffsets[0][i]) * hn::Set(wide, warp[2 + axis]) +
                      hn::LoadU(wide, &kRingedOffsets[1][i]) * hn::Set(wide, warp[4 + axis]);
      return hn::Min(hn::Max(at, hn::Zero(wide)), hn::Set(wide, static_cast<float>(size) - 1.01F));
    };
    hn::StoreU(window.Sample(wide, warped(0, image.width()), warped(1, image.height())), wide,
               ringed + i);
  }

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

// A lane for each place along a row, so that no sum is across lanes.
void ScoreSmall(const small_patch::Template& patch, const GrayImage& image, int left, int top,
                int width, int height, small_patch::Scores& scores) {
  const hn::CappedTag<float, 16> d;
  using V = hn::Vec<decltype(d)>;
  // Of the last kSide rows: the pixels at each shift, their sum, and their sum of squares.
  V pixels[kSide][kSide];
  V sums[kSide];
  V squares[kSide];
  for (int x = 0; x < width; x += static_cast<int>(hn::Lanes(d))) {
    for (unsigned row = 0; row < height + kSide - 1U; ++row) {
      const uint8_t* at = &image.at(left + x, top + static_cast<int>(row));
      V sum = hn::Zero(d);
      V square = hn::Zero(d);
      for (int k = 0; k < kSide; ++k) {
        const V value = pixels[row % kSide][k] = LoadPixels(d, at + k);
        sum = sum + value;
        square = hn::MulAdd(value, value, square);
      }
      sums[row % kSide] = sum;
      squares[row % kSide] = square;
      if (row < kSide - 1) continue;

      V product = sum = square = hn::Zero(d);
      for (unsigned j = 0; j < kSide; ++j) {
        V of_row = hn::Zero(d);
        for (int k = 0; k < kSide; ++k)
          of_row = hn::MulAdd(pixels[(row + 1 + j) % kSide][k],
                              hn::Set(d, patch.values[j * kSide + k]), of_row);
        product = product + of_row;
        sum = sum + sums[j];
        square = square + squares[j];
      }
      const V energy = square - sum * sum * hn::Set(d, kOverCount) + hn::Set(d, 10.0F);
      hn::StoreU(product * hn::Abs(product) / energy, d, &scores[row - (kSide - 1)][x]);
    }
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(CutSmall);
HWY_EXPORT(CompareSmall);
HWY_EXPORT(ScoreSmall);

void small_patch::Cut(const GrayImage& image, const std::array<float, 6>& warp, Template& patch) {
  HWY_DYNAMIC_DISPATCH(CutSmall)(image, warp, patch);
}

small_patch::Products small_patch::Compare(const Template& patch, const GrayImage& image, float x,
                                           float y) {
  return HWY_DYNAMIC_DISPATCH(CompareSmall)(patch, image, x, y);
}

void small_patch::ScoreBox(const Template& patch, const GrayImage& image, int left, int top,
                           int width, int height, Scores& scores) {
  HWY_DYNAMIC_DISPATCH(ScoreSmall)(patch, image, left, top, width, height, scores);
}

}  // namespace reckon
#endif
