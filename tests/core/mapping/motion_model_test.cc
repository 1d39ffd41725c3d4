#include "reckon/core/mapping/motion_model.h"

#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

TEST(MotionModel, PredictsConstantAccelerationAndTurn) {
  const auto pose_at = [](int64_t tenths) {
    const double time = static_cast<double>(tenths) / 10;
    return Rigid{ExpRotation({0, 0.4 * time, 0}), {time * time, 0, 3 * time}};
  };
  MotionModel model;
  for (int i = 0; i < 30; ++i) model.Add({i * kSecond / 10, pose_at(i)});
  EXPECT_LT(model.Predict(3 * kSecond).Minus(pose_at(30)).norm(), 0.002);
}

}  // namespace
}  // namespace reckon::testing
