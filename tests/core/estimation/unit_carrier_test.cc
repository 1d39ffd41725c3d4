#include "reckon/core/estimation/unit_carrier.h"

#include <gtest/gtest.h>

namespace reckon::testing {
namespace {

UnitCarrier::Step StepAt(double speed) {
  return {.speed = speed, .parallax = 0.05, .view_change = 0.05};
}

UnitCarrier AfterAWalkAndATurn(double fastest, double turn) {
  UnitCarrier carrier;
  for (int i = 0; i < 12; ++i) carrier.Learn(StepAt(2 * std::pow(fastest, i % 3 - 1)));
  EXPECT_EQ(carrier.Carry({.view_change = turn}), 1);
  return carrier;
}

TEST(UnitCarrier, ASteadySpeedCarriesTheUnitThroughATurn) {
  UnitCarrier carrier = AfterAWalkAndATurn(1, 2);
  EXPECT_NEAR(carrier.Carry(StepAt(0.5)), 4, 0.05);
  EXPECT_EQ(carrier.Learn(StepAt(2)), Unit::kKept);
}

TEST(UnitCarrier, ATurnBackToMeasuredDepthsKeepsIt) {
  EXPECT_EQ(AfterAWalkAndATurn(3, 2).Learn(StepAt(2)), Unit::kKept);
}

TEST(UnitCarrier, WithAnUnsteadySpeedALongTurnLosesIt) {
  for (const auto& [turn, unit] : {std::pair(0.3, Unit::kKept), std::pair(2.0, Unit::kLost)}) {
    UnitCarrier carrier = AfterAWalkAndATurn(3, turn);
    EXPECT_LT(carrier.Carry(StepAt(0.5)), 1.5);
    EXPECT_EQ(carrier.Learn(StepAt(2)), unit);
    EXPECT_EQ(carrier.Learn(StepAt(2)), Unit::kKept);
  }
}

}  // namespace
}  // namespace reckon::testing
