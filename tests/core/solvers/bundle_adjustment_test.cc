#include "reckon/core/solvers/bundle_adjustment.h"

#include <gtest/gtest.h>

#include "reckon/tests/support/synthetic_bundle.h"

namespace reckon::testing {
namespace {

TEST(BundleAdjustment, RecoversDisturbedPoses) {
  SyntheticBundle synthetic(6, 300);
  AdjustBundle(synthetic.bundle, 6);
  for (int i = 0; i < 6; ++i) {
    EXPECT_LT(Distance(synthetic.bundle.poses[i], synthetic.truth[i]), 0.004);
    EXPECT_LT(AngleDeg(synthetic.bundle.poses[i].rotation, synthetic.truth[i].rotation), 0.02);
  }
}

}  // namespace
}  // namespace reckon::testing
