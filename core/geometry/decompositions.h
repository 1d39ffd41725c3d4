#pragma once

#include <vector>

#include "reckon/core/geometry/rigid.h"

// Eigen's decompositions, compiled once since each takes seconds.
namespace reckon {

// matrix = u * diag(values) * v^T. Both are rotations, so the last value may be negative.
struct Svd3 {
  explicit Svd3(const Matrix3& matrix);

  Matrix3 u;
  Vector3 values;
  Matrix3 v;
};

Matrix3 NearestRotation(const Matrix3& matrix);

// The unit eigenvector of a symmetric matrix's smallest eigenvalue.
Vector3 LeastEigenvector(const Matrix3& symmetric);

// A solution of a * vector = value * b * vector.
struct GeneralizedEigenpair {
  double value = 0;
  Eigen::VectorXd vector;
};

// The smallest value for which a - value * b is singular. Both are positive semi-definite.
GeneralizedEigenpair LeastGeneralizedEigenpair(Eigen::MatrixXd a, const Eigen::MatrixXd& b);

// All of them, with vector^T * b * vector = 1. Here `b` must be positive definite.
std::vector<GeneralizedEigenpair> GeneralizedEigenpairs(const Eigen::MatrixXd& a,
                                                        const Eigen::MatrixXd& b);

}  // namespace reckon
