#include "reckon/core/vision/shi_tomasi.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/shi_tomasi.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/vision/sample_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

// `products` holds the last two rows of each gradient product, and then the sum of three. Also
// returns each column's maximum.
void ScoreRow(const GrayImage& image, int y, std::array<Image<float>, 3>& products, float* scores,
              float* maxima) {
  const hn::CappedTag<float, 16> d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const int width = image.width();
  const ptrdiff_t stride = products[0].width();
  float* const rows[3] = {products[0].row(0), products[1].row(0), products[2].row(0)};
  const uint8_t* below = image.row(y + 1);
  for (int x = 0; x < width; x += lanes) {
    const auto gx = LoadPixels(d, below + x + 1) - LoadPixels(d, below + x - 1);
    const auto gy = LoadPixels(d, below + x + width) - LoadPixels(d, below + x - width);
    const hn::Vec<decltype(d)> fresh[3] = {gx * gx, gx * gy, gy * gy};
    for (int k = 0; k < 3; ++k) {
      const auto in_row = [&](int row) { return rows[k] + row * stride + x + 1; };
      hn::StoreU(fresh[k] + hn::LoadU(d, in_row(0)) + hn::LoadU(d, in_row(1)), d, in_row(2));
      hn::StoreU(fresh[k], d, in_row(y % 2));
    }
  }
  for (int x = 0; x < width; x += lanes) {
    hn::Vec<decltype(d)> sums[3];
    for (int k = 0; k < 3; ++k) {
      const float* columns = rows[k] + 2 * stride + x;
      sums[k] = hn::LoadU(d, columns) + hn::LoadU(d, columns + 1) + hn::LoadU(d, columns + 2);
    }
    const auto difference = sums[0] - sums[2];
    const auto root = hn::Sqrt(difference * difference + hn::Set(d, 4.0F) * sums[1] * sums[1]);
    // Halved for the eigenvalue, quartered for the central differences, and a ninth for the mean.
    const auto score = (sums[0] + sums[2] - root) * hn::Set(d, 1.0F / 72);
    hn::StoreU(score, d, scores + x);
    hn::StoreU(hn::Max(score, hn::LoadU(d, maxima + x)), d, maxima + x);
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(ScoreRow);

std::vector<ScoredPixel> ShiTomasiDetector::Detect(const GrayImage& image, int cell_size,
                                                   int border, float threshold) {
  const int stride = image.width() + 32;
  for (Image<float>& product : products_) product.Resize(stride, 3);
  // One band of cells at a time, and a last row for its columns' maxima.
  scores_.Resize(stride, cell_size + 1);
  float* maxima = scores_.row(cell_size);
  const auto score_row = HWY_DYNAMIC_DISPATCH(ScoreRow);
  const int bottom = image.height() - border;
  const int right = image.width() - border;
  std::vector<ScoredPixel> corners;
  if (bottom <= border) return corners;
  for (int y = border - 2; y < border; ++y) score_row(image, y, products_, scores_.row(0), maxima);
  for (int top = border; top < bottom; top += cell_size) {
    std::fill_n(maxima, stride, 0.0F);
    for (int y = top; y < std::min(top + cell_size, bottom); ++y)
      score_row(image, y, products_, scores_.row(y - top), maxima);
    for (int left = border; left < right; left += cell_size) {
      const float* best =
          std::max_element(maxima + left, maxima + std::min(left + cell_size, right));
      if (!(*best > threshold)) continue;
      const int x = static_cast<int>(best - maxima);
      int row = 0;
      while (scores_.at(x, row) != *best) ++row;
      corners.push_back({Vector2(x, top + row), *best});
    }
  }
  std::ranges::stable_sort(corners, std::greater(), &ScoredPixel::score);
  return corners;
}

}  // namespace reckon
#endif
