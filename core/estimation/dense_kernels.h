#pragma once

#include <Eigen/Core>

// A window's dense algebra. Eigen's own would be held to SSE2, since the build targets any x86-64.
namespace reckon {

// Adds sign * U * U^T to the lower triangle of the square block of `matrix` that starts at (first,
// first). U is `rows` by `columns`, column by column. The upper triangle may change too.
void AddOuterProducts(double sign, const double* u, Eigen::Index rows, Eigen::Index columns,
                      Eigen::Index first, Eigen::MatrixXd& matrix);

// Replaces a positive semidefinite matrix, of which the lower triangle is read, by its Cholesky
// factor. A direction without information gets a column of zeros.
void FactorSemidefinite(Eigen::MatrixXd& matrix);

// Solve L x = b and L^T x = b in place for such a factor, with zero in those directions.
void SolveLower(const Eigen::MatrixXd& factor, Eigen::Ref<Eigen::VectorXd> b);
void SolveUpper(const Eigen::MatrixXd& factor, Eigen::Ref<Eigen::VectorXd> b);

// The whole inverse of the matrix that has this factor.
Eigen::MatrixXd InverseOfFactored(const Eigen::MatrixXd& factor);

}  // namespace reckon
