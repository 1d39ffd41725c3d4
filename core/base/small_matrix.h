#pragma once

#include <Eigen/Core>
#include <cmath>

// Plain loops for small symmetric systems. Eigen's decompositions of the same sizes take several
// times as long to run and to compile.
namespace reckon {

// Inverts in place. False, leaving garbage, if the matrix is not positive definite.
template <int N>
bool InvertPositiveDefinite(Eigen::Matrix<double, N, N>& matrix) {
  // The sweep operator: Gauss-Jordan elimination, which here needs no pivoting.
  for (int k = 0; k < N; ++k) {
    if (!(matrix(k, k) > 0)) return false;
    const double over_pivot = 1 / matrix(k, k);
    const Eigen::Matrix<double, N, 1> column = matrix.col(k);
    for (int j = 0; j < N; ++j) {
      const double factor = column[j] * over_pivot;
      matrix.col(j) -= factor * column;
      matrix(k, j) = factor;
    }
    matrix.col(k) = column * over_pivot;
    matrix(k, k) = -over_pivot;
  }
  matrix = -matrix;
  return true;
}

// A matrix W for which W * covariance * W^T is the identity.
inline Eigen::Matrix2d WhiteningOf(const Eigen::Matrix2d& covariance) {
  const double first = 1 / std::sqrt(covariance(0, 0));
  const double slope = covariance(1, 0) / covariance(0, 0);
  const double second = 1 / std::sqrt(covariance(1, 1) - slope * covariance(1, 0));
  Eigen::Matrix2d whitening;
  whitening << first, 0, -slope * second, second;
  return whitening;
}

}  // namespace reckon
