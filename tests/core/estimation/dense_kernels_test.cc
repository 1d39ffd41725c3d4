#include "reckon/core/estimation/dense_kernels.h"

#include <gtest/gtest.h>

#include "reckon/core/base/random.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

Eigen::MatrixXd UniformMatrix(int rows, int columns, Random& random) {
  return Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return random.Uniform(-1, 1); });
}

TEST(DenseKernels, AddOuterProductsToABlock) {
  ForEachInstructionSet([] {
    Random random;
    for (int size = 1; size < 14; ++size) {
      const Eigen::MatrixXd u = UniformMatrix(size, 14 - size, random);
      Eigen::MatrixXd matrix = UniformMatrix(size + 3, size + 3, random);
      Eigen::MatrixXd expected = matrix;
      expected.block(2, 2, size, size) -= u.lazyProduct(u.transpose());
      AddOuterProducts(-1, u.data(), u.rows(), u.cols(), 2, matrix);
      const Eigen::MatrixXd error = (matrix - expected).triangularView<Eigen::Lower>();
      EXPECT_LT(error.norm(), 1e-12) << size;
    }
  });
}

TEST(DenseKernels, SolveAndInvert) {
  ForEachInstructionSet([] {
    Random random;
    for (const int size : {1, 3, 7, 22}) {
      const Eigen::MatrixXd root = UniformMatrix(size, 2 * size, random);
      const Eigen::MatrixXd matrix = root.lazyProduct(root.transpose());
      Eigen::MatrixXd factor = matrix.triangularView<Eigen::Lower>();
      FactorSemidefinite(factor);
      const Eigen::VectorXd x = UniformMatrix(size, 1, random);
      Eigen::VectorXd solved = matrix.lazyProduct(x);
      SolveLower(factor, solved);
      SolveUpper(factor, solved);
      EXPECT_LT((solved - x).norm(), 1e-10) << size;
      EXPECT_TRUE(InverseOfFactored(factor).lazyProduct(matrix).isIdentity(1e-10)) << size;
    }
  });
}

TEST(DenseKernels, LeaveADirectionWithoutInformationAtZero) {
  ForEachInstructionSet([] {
    Random random;
    Eigen::MatrixXd root = UniformMatrix(6, 9, random);
    root.row(2).setZero();
    const Eigen::MatrixXd matrix = root.lazyProduct(root.transpose());
    Eigen::MatrixXd factor = matrix;
    FactorSemidefinite(factor);
    Eigen::VectorXd x = Eigen::VectorXd::Ones(6);
    Eigen::VectorXd solved = matrix.lazyProduct(x);
    SolveLower(factor, solved);
    SolveUpper(factor, solved);
    x[2] = 0;
    EXPECT_LT((solved - x).norm(), 1e-10);
  });
}

}  // namespace
}  // namespace reckon::testing
