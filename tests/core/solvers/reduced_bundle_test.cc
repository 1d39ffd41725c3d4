#include "reckon/core/solvers/reduced_bundle.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "reckon/tests/support/synthetic_bundle.h"

namespace reckon::testing {
namespace {

TEST(ReducedBundle, LeadsGaussNewtonBackFromDisturbedPoses) {
  SyntheticBundle synthetic(6, 300);
  ReducedBundle reduced(synthetic.bundle);
  Eigen::VectorXd steps = Eigen::VectorXd::Zero(30);
  for (int iteration = 0; iteration < 6; ++iteration) {
    reduced.Linearize();
    steps -= reduced.hessian().llt().solve(reduced.gradient());
    reduced.MoveTo(steps);
  }
  for (int i = 0; i < 6; ++i) {
    EXPECT_LT(Distance(synthetic.bundle.poses[i], synthetic.truth[i]), 0.004);
    EXPECT_LT(AngleDeg(synthetic.bundle.poses[i].rotation, synthetic.truth[i].rotation), 0.02);
  }
}

}  // namespace
}  // namespace reckon::testing
