#include "reckon/core/vision/cell_gradients.h"

#include <algorithm>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/cell_gradients.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using cell_gradients::kCellSide;
using CellTag = hn::CappedTag<float, 16>;
using CellVector = hn::Vec<CellTag>;

template <typename T>
HWY_INLINE CellVector Slope(const T* at, int step) {
  const hn::RebindToSigned<CellTag> whole;
  const hn::Rebind<T, CellTag> narrow;
  return hn::ConvertTo(CellTag(), hn::PromoteTo(whole, hn::LoadU(narrow, at + step)) -
                                      hn::PromoteTo(whole, hn::LoadU(narrow, at - step)));
}

// `add` adds a row's terms at a pixel and those after it to kTerms sums.
template <int kTerms, typename Add>
HWY_INLINE Image<float> SumCells(int width, int height, const Add& add) {
  const CellTag d;
  Image<float> cells(kTerms * (width / kCellSide), height / kCellSide);
  Image<float> columns(width + static_cast<int>(hn::Lanes(d)), kTerms);
  for (int row = 0; row < cells.height(); ++row) {
    const int bottom = std::min((row + 1) * kCellSide, height - 1);
    for (int x = 1; x < width - 1; x += static_cast<int>(hn::Lanes(d))) {
      CellVector sums[kTerms];
      for (CellVector& sum : sums) sum = hn::Zero(d);
      for (int y = std::max(row * kCellSide, 1); y < bottom; ++y) add(x, y, sums);
      for (int k = 0; k < kTerms; ++k) hn::StoreU(sums[k], d, &columns.at(x, k));
    }
    for (int k = 0; k < kTerms; ++k) {
      columns.at(width - 1, k) = 0;
      for (int column = 0; column < width / kCellSide; ++column) {
        const float* first = &columns.at(column * kCellSide, k);
        cells.at(kTerms * column + k, row) = std::reduce(first, first + kCellSide);
      }
    }
  }
  return cells;
}

template <typename T>
HWY_INLINE Image<float> OwnProducts(const Image<T>& image) {
  return SumCells<3>(image.width(), image.height(), [&](int x, int y, CellVector* sums) HWY_ATTR {
    const CellVector across = Slope(&image.at(x, y), 1);
    const CellVector down = Slope(&image.at(x, y), image.width());
    sums[0] = hn::MulAdd(across, across, sums[0]);
    sums[1] = hn::MulAdd(across, down, sums[1]);
    sums[2] = hn::MulAdd(down, down, sums[2]);
  });
}

}  // namespace

Image<float> ProductsOfBytes(const GrayImage& image) { return OwnProducts(image); }
Image<float> ProductsOfWords(const Image<uint16_t>& image) { return OwnProducts(image); }

Image<float> DotProductsOfBytes(const GrayImage& first, const GrayImage& second) {
  return SumCells<1>(first.width(), first.height(), [&](int x, int y, CellVector* sums) HWY_ATTR {
    for (const int step : {1, first.width()})
      *sums = hn::MulAdd(Slope(&first.at(x, y), step), Slope(&second.at(x, y), step), *sums);
  });
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(ProductsOfBytes);
HWY_EXPORT(ProductsOfWords);
HWY_EXPORT(DotProductsOfBytes);

Image<float> cell_gradients::Products(const GrayImage& image) {
  return HWY_DYNAMIC_DISPATCH(ProductsOfBytes)(image);
}

Image<float> cell_gradients::Products(const Image<uint16_t>& image) {
  return HWY_DYNAMIC_DISPATCH(ProductsOfWords)(image);
}

Image<float> cell_gradients::DotProducts(const GrayImage& first, const GrayImage& second) {
  return HWY_DYNAMIC_DISPATCH(DotProductsOfBytes)(first, second);
}

}  // namespace reckon
#endif
