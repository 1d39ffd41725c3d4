// Each factor's Jacobians, against central differences.
#include <gtest/gtest.h>

#include "reckon/core/estimation/factors/depth_prior_factor_inl.h"
#include "reckon/core/estimation/factors/relative_pose_factor.h"
#include "reckon/core/estimation/factors/reprojection_factor_inl.h"
#include "reckon/core/estimation/factors/scene_depth_factor.h"
#include "reckon/core/estimation/factors/wheel_factor.h"
#include "reckon/tests/support/synthetic_window.h"

namespace reckon::testing {
namespace {

namespace lanes = HWY_NAMESPACE;

double Slope(const std::function<double(double)>& function) {
  constexpr double kStep = 1e-6;
  return (function(kStep) - function(-kStep)) / (2 * kStep);
}

double FirstLane(lanes::V values) { return lanes::hn::GetLane(values); }

TEST(ReprojectionFactor, HasTheJacobiansOfItsError) {
  Random random;
  for (const Camera& camera : CameraOfEachModel()) {
    const Rigid pose = RandomPose(random, 1, 1);
    const Vector3 point = RandomVisiblePoint(camera, 2, 5, random);
    SightingLanes sightings{};
    sightings.Set(0, NoisySighting(camera, point, 1, random));
    const Vector3 origin = pose.translation + RandomVector(random, 0.3);
    const Vector3 ray = pose * point - origin;
    const Landmark landmark{origin, ray.normalized(), 1 / ray.norm()};
    LandmarkLanes block{};
    const auto error = [&](int axis, const Vector6& pose_step, const Vector3& landmark_step) {
      Landmark moved = landmark;
      moved.Move(landmark_step);
      block.Set(0, moved);
      const Rigid from = pose.Plus(pose_step);
      return FirstLane(lanes::ReprojectionFactors(block, from, sightings, 0, 1).error(axis));
    };
    for (int axis = 0; axis < 2; ++axis) {
      block.Set(0, landmark);
      const lanes::ReprojectionFactors factors(block, pose, sightings, 0, 1);
      lanes::V by_pose[6];
      factors.ByPose(axis, by_pose);
      const lanes::V3 row =
          factors.ByLandmark(axis, lanes::TangentBases(lanes::Get(block.direction, 0)));
      const Vector3 by_landmark(FirstLane(row.x), FirstLane(row.y), FirstLane(row.z));
      for (int i = 0; i < 6; ++i) {
        EXPECT_NEAR(FirstLane(by_pose[i]), Slope([&](double h) {
                      return error(axis, h * Vector6::Unit(i), {0, 0, 0});
                    }),
                    1e-4);
      }
      for (int i = 0; i < 3; ++i) {
        EXPECT_NEAR(by_landmark[i], Slope([&](double h) {
                      return error(axis, Vector6::Zero(), h * Vector3::Unit(i));
                    }),
                    1e-4);
      }
    }
  }
}

TEST(DepthPriorFactor, HasTheJacobiansOfItsErrorAndIgnoresTheUnit) {
  const auto error = [](double inverse_distance, double scene) {
    return FirstLane(lanes::DepthPriorFactors(lanes::All(inverse_distance), scene).error);
  };
  constexpr double kScene = 0.4;
  EXPECT_NEAR(error(kScene, kScene), 0, 1e-12);
  for (const double inverse : {-0.1, 0.0, 0.3, 5.0}) {
    const lanes::DepthPriorFactors factors(lanes::All(inverse), kScene);
    EXPECT_NEAR(FirstLane(factors.by_inverse_distance),
                Slope([&](double h) { return error(inverse + h, kScene); }), 1e-6);
    EXPECT_NEAR(FirstLane(factors.by_log_inverse_depth),
                Slope([&](double h) { return error(inverse, kScene * std::exp(h)); }), 1e-6);
    EXPECT_NEAR(error(7 * inverse, 7 * kScene), error(inverse, kScene), 1e-12);
  }
}

// Both are of half the cost. The Hessian is exact only where the error is zero or linear.
template <typename Factor>
void ExpectGradient(const Factor& factor, const std::vector<KeyframeState>& states,
                    bool with_hessian) {
  const auto linearize = [&](const std::vector<KeyframeState>& at) {
    NormalEquations equations(std::ssize(at));
    factor.AddTo(at, equations);
    return equations;
  };
  const NormalEquations equations = linearize(states);
  for (Eigen::Index i = 0; i < equations.gradient.size(); ++i) {
    const auto moved = [&](double h) {
      std::vector<KeyframeState> at = states;
      KeyframeState& state = at[i / KeyframeState::kSize];
      state = state.Plus(h * KeyframeState::Step::Unit(i % KeyframeState::kSize));
      return at;
    };
    EXPECT_NEAR(equations.gradient[i], Slope([&](double h) { return factor.Cost(moved(h)) / 2; }),
                1e-6 * equations.gradient.norm())
        << i;
    for (Eigen::Index row = i; row < equations.gradient.size() && with_hessian; ++row) {
      EXPECT_NEAR(equations.hessian(row, i),
                  Slope([&](double h) { return linearize(moved(h)).gradient[row]; }), 1e-5);
    }
  }
}

TEST(SceneDepthFactor, HasTheDerivativesOfItsCost) {
  Random random;
  const std::vector<KeyframeState> states = Disturbed(std::vector<KeyframeState>(3), 0.2, random);
  const SceneDepthFactor factor(1, states[1], states[2]);
  EXPECT_GT(factor.Cost(states), 0);
  ExpectGradient(factor, states, true);
}

TEST(MarginalPrior, HasTheGradientOfItsCostAwayFromWhereItWasLinearised) {
  Random random;
  const SyntheticWindow scene(5, 4, 0.5, random);
  const MarginalPrior none;
  const WindowProblem problem(scene.map, scene.Tracks(), none, scene.truth, 1);
  const MarginalPrior prior = problem.Marginalize(problem.CompleteFromMap(scene.truth));
  ASSERT_EQ(prior.keyframes(), 4);
  ExpectGradient(prior, Disturbed({scene.truth.begin() + 1, scene.truth.end()}, 0.1, random),
                 false);
}

TEST(WheelFactor, HasTheDerivativesOfItsCostAndFindsItsMetre) {
  constexpr double kMetre = 2.5;
  Random random;
  std::vector<KeyframeState> states = {{RandomPose(random, 1, 1)}};
  WheelFactor factor(kMetre);
  for (int k = 0; k < 3; ++k) {
    const UncertainMotion step{RandomPose(random, 0.3, 1),
                               1e-2 * (Matrix6::Identity() + Matrix6::Constant(0.3))};
    factor.Add(k, step);
    states.push_back({states[k].world_from_camera * step.Scaled(kMetre).first_from_last});
  }
  EXPECT_NEAR(factor.Cost(states), 0, 1e-12);
  ExpectGradient(factor, Disturbed(states, 0.1, random), false);
  for (KeyframeState& state : states) state.world_from_camera.translation *= 1.1;
  EXPECT_NEAR(factor.MetreAt(states), 1.1 * kMetre, 0.02);
}

TEST(RelativePoseFactor, HasTheGradientOfItsCost) {
  Random random;
  const std::vector<KeyframeState> states = {
      {RandomPose(random, 1, 1)}, {}, {RandomPose(random, 1, 1)}};
  const Rigid relative = states[0].world_from_camera.Inverse() * states[2].world_from_camera;
  const RelativePoseFactor factor(0, 2,
                                  {0, 1, relative * RandomPose(random, 0.2, 0.2),
                                   Matrix6::Identity() + Matrix6::Constant(0.3)});
  NormalEquations equations(3);
  factor.AddTo(states, equations);
  for (int i = 0; i < equations.gradient.size(); ++i) {
    const double slope = Slope([&](double h) {
      std::vector<KeyframeState> moved = states;
      KeyframeState& state = moved[i / KeyframeState::kSize];
      state = state.Plus(h * KeyframeState::Step::Unit(i % KeyframeState::kSize));
      return factor.Cost(moved);
    });
    EXPECT_NEAR(2 * equations.gradient[i], slope, 1e-6) << i;
  }
}

}  // namespace
}  // namespace reckon::testing
