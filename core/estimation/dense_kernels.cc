#include "reckon/core/estimation/dense_kernels.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/estimation/dense_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using Tag = hn::CappedTag<double, 4>;
constexpr auto kWidth = static_cast<Eigen::Index>(hn::MaxLanes(Tag()));

// For kCount columns of U, which are `stride` apart. Vectors end with the column, and so start
// above the diagonal.
template <int kCount>
HWY_INLINE void AddToColumn(const double* factors, const double* u, Eigen::Index stride,
                            Eigen::Index from, Eigen::Index rows, double* column) {
  const Tag d;
  hn::Vec<Tag> scaled[kCount];
  for (int k = 0; k < kCount; ++k) scaled[k] = hn::Set(d, factors[k]);
  Eigen::Index row = rows;
  for (; row > from && row >= kWidth; row -= kWidth) {
    auto sum = hn::LoadU(d, column + row - kWidth);
    for (int k = 0; k < kCount; ++k)
      sum = hn::MulAdd(scaled[k], hn::LoadU(d, u + k * stride + row - kWidth), sum);
    hn::StoreU(sum, d, column + row - kWidth);
  }
  for (; row > from; --row) {
    for (int k = 0; k < kCount; ++k) column[row - 1] += factors[k] * u[k * stride + row - 1];
  }
}

template <int kCount>
HWY_INLINE void AddSome(double sign, const double* u, Eigen::Index rows, double* block,
                        Eigen::Index stride) {
  for (Eigen::Index column = 0; column < rows; ++column) {
    double factors[kCount];
    bool is_zero = true;
    for (int k = 0; k < kCount; ++k) {
      factors[k] = sign * u[k * rows + column];
      is_zero = is_zero && factors[k] == 0;
    }
    if (!is_zero) AddToColumn<kCount>(factors, u, rows, column, rows, block + column * stride);
  }
}

}  // namespace

void AddOuter(double sign, const double* u, Eigen::Index rows, Eigen::Index columns, double* block,
              Eigen::Index stride) {
  Eigen::Index k = 0;
  for (; k + 6 <= columns; k += 6) AddSome<6>(sign, u + k * rows, rows, block, stride);
  for (; k + 3 <= columns; k += 3) AddSome<3>(sign, u + k * rows, rows, block, stride);
  for (; k < columns; ++k) AddSome<1>(sign, u + k * rows, rows, block, stride);
}

void Factor(double* matrix, Eigen::Index size) {
  // A pivot below this share of its diagonal entry is rounding error.
  constexpr double kLeastPivot = 1e-12;
  for (Eigen::Index j = 0; j < size; ++j) {
    double* column = matrix + j * size;
    const double diagonal = column[j];
    Eigen::Index k = 0;
    for (; k + 4 <= j; k += 4) {
      const double* earlier = matrix + k * size;
      const double factors[] = {-earlier[j], -earlier[size + j], -earlier[2 * size + j],
                                -earlier[3 * size + j]};
      AddToColumn<4>(factors, earlier, size, j, size, column);
    }
    for (; k < j; ++k) {
      const double factor = -matrix[k * size + j];
      AddToColumn<1>(&factor, matrix + k * size, size, j, size, column);
    }
    const double scale =
        column[j] > kLeastPivot * std::abs(diagonal) ? 1 / std::sqrt(column[j]) : 0;
    for (Eigen::Index row = 0; row < size; ++row) column[row] = row < j ? 0 : scale * column[row];
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(AddOuter);
HWY_EXPORT(Factor);

void AddOuterProducts(double sign, const double* u, Eigen::Index rows, Eigen::Index columns,
                      Eigen::Index first, Eigen::MatrixXd& matrix) {
  HWY_DYNAMIC_DISPATCH(AddOuter)(sign, u, rows, columns, &matrix(first, first), matrix.rows());
}

void FactorSemidefinite(Eigen::MatrixXd& matrix) {
  HWY_DYNAMIC_DISPATCH(Factor)(matrix.data(), matrix.rows());
}

void SolveLower(const Eigen::MatrixXd& factor, Eigen::Ref<Eigen::VectorXd> b) {
  for (Eigen::Index j = 0; j < b.size(); ++j) {
    const Eigen::Index below = b.size() - j - 1;
    b[j] = factor(j, j) > 0 ? b[j] / factor(j, j) : 0;
    if (b[j] != 0) b.tail(below) -= b[j] * factor.col(j).tail(below);
  }
}

void SolveUpper(const Eigen::MatrixXd& factor, Eigen::Ref<Eigen::VectorXd> b) {
  for (Eigen::Index j = b.size() - 1; j >= 0; --j) {
    const Eigen::Index below = b.size() - j - 1;
    b[j] =
        factor(j, j) > 0 ? (b[j] - factor.col(j).tail(below).dot(b.tail(below))) / factor(j, j) : 0;
  }
}

Eigen::MatrixXd InverseOfFactored(const Eigen::MatrixXd& factor) {
  const Eigen::Index size = factor.rows();
  Eigen::MatrixXd root = Eigen::MatrixXd::Identity(size, size);
  for (Eigen::Index j = 0; j < size; ++j) SolveLower(factor, root.col(j));
  root.transposeInPlace();
  Eigen::MatrixXd inverse = Eigen::MatrixXd::Zero(size, size);
  AddOuterProducts(1, root.data(), size, size, 0, inverse);
  return inverse.selfadjointView<Eigen::Lower>();
}

}  // namespace reckon
#endif
