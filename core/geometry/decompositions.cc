#include "reckon/core/geometry/decompositions.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/SVD>

namespace reckon {

Svd3::Svd3(const Matrix3& matrix) {
  const Eigen::JacobiSVD<Matrix3> svd(matrix.allFinite() ? matrix : Matrix3::Zero(),
                                      Eigen::ComputeFullU | Eigen::ComputeFullV);
  u = svd.matrixU();
  values = svd.singularValues();
  v = svd.matrixV();
  for (Matrix3* factor : {&u, &v}) {
    if (factor->determinant() > 0) continue;
    factor->col(2) *= -1;
    values[2] *= -1;
  }
}

Matrix3 NearestRotation(const Matrix3& matrix) {
  const Svd3 svd(matrix);
  return svd.u * svd.v.transpose();
}

Vector3 LeastEigenvector(const Matrix3& symmetric) { return Svd3(symmetric).v.col(2); }

GeneralizedEigenpair LeastGeneralizedEigenpair(Eigen::MatrixXd a, const Eigen::MatrixXd& b) {
  // The largest eigenvalue of a^-1 b is the reciprocal. Noise-free data leaves `a` singular.
  a.diagonal().array() += 1e-14 * a.trace();
  const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> solver(b, a);
  return {1 / solver.eigenvalues()[a.rows() - 1],
          solver.eigenvectors().rightCols<1>().normalized()};
}

std::vector<GeneralizedEigenpair> GeneralizedEigenpairs(const Eigen::MatrixXd& a,
                                                        const Eigen::MatrixXd& b) {
  const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> solver(a, b);
  std::vector<GeneralizedEigenpair> pairs;
  for (Eigen::Index i = 0; i < a.rows() && solver.info() == Eigen::Success; ++i)
    pairs.push_back({solver.eigenvalues()[i], solver.eigenvectors().col(i)});
  return pairs;
}

}  // namespace reckon
