#include "reckon/client/trajectories/evaluation.h"

#include <gtest/gtest.h>

namespace reckon::files {
namespace {

TEST(Evaluation, MeasuresAKnownScaleError) {
  Trajectory truth;
  Trajectory estimate;
  for (int i = 0; i < 300; ++i) {
    truth.push_back({i * 100'000'000LL, {Matrix3::Identity(), {0, 0, 1.0 * i}}});
    estimate.push_back({i * 100'000'000LL, {ExpRotation({0, 90 * kDegree, 0}), {1.02 * i, 5, 0}}});
  }
  const Evaluation metric = Evaluate(estimate, truth, false).value();
  EXPECT_NEAR(metric.drift.value().translation_pct, 2, 1e-6);
  EXPECT_NEAR(metric.kitti_drift.value().translation_pct, 2, 1e-6);
  EXPECT_NEAR(metric.per_second.value().translation_m, 0.2, 1e-6);
  EXPECT_NEAR(metric.ate_m, 0.02 * 86.6, 0.01);
  EXPECT_NEAR(Evaluate(estimate, truth, true).value().ate_m, 0, 1e-6);
}

}  // namespace
}  // namespace reckon::files
