#include <gtest/gtest.h>

#include <numeric>

#include "reckon/core/solvers/two_view/five_dof.h"
#include "reckon/core/solvers/two_view/five_point.h"
#include "reckon/core/solvers/two_view/ranking.h"
#include "reckon/core/solvers/two_view/refinement.h"
#include "reckon/core/solvers/two_view/sturm.h"
#include "reckon/tests/support/instruction_sets.h"
#include "reckon/tests/support/two_view.h"

namespace reckon::testing {
namespace {

TEST(Sturm, GivesEachLaneItsOwnRootsInOrder) {
  std::array<Lanes, 11> coefficients{};
  const auto root = [](int lane, int k) { return (k - 3.7) * (0.4 + 0.3 * lane); };
  // The last lane stays zero, which has no degree.
  for (int lane = 0; lane < kLanes - 1; ++lane) {
    const auto multiply = [&](double square, double linear, double constant) {
      const auto at = [&](int i) { return i < 0 ? 0 : coefficients[i][lane]; };
      for (int i = 10; i >= 0; --i)
        coefficients[i][lane] = square * at(i - 2) + linear * at(i - 1) + constant * at(i);
    };
    coefficients[0][lane] = -2;
    for (int k = 0; k < 2 * (lane % 6); ++k) multiply(0, 1, -root(lane, k));
    for (int k = lane % 6; k < 5; ++k) multiply(1, 0.3 * k, 1 + k);
  }
  const std::array<RealRoots, kLanes> found = RealRootsOfDegreeTen(coefficients);
  for (int lane = 0; lane < kLanes - 1; ++lane) {
    ASSERT_EQ(found[lane].count, 2 * (lane % 6));
    for (int k = 0; k < found[lane].count; ++k)
      EXPECT_NEAR(found[lane].values[k], root(lane, k), 1e-6);
  }
  EXPECT_EQ(found.back().count, 0);
}

TEST(FivePoint, FindsTheTruePose) {
  ForEachInstructionSet([] {
    Random random;
    FivePointSolver solver(0);
    int found = 0;
    for (int batch = 0; batch < 2000 / FivePointSolver::kBatch; ++batch) {
      std::vector<TwoViewScene> scenes;
      std::vector<Rigid> poses;
      for (int n = 0; n < FivePointSolver::kBatch; ++n) {
        TwoViewSpec spec = WideLensSpec(random);
        spec.matches = 5;
        spec.noise_px = 0;
        if (n % 4 == batch % 4)
          spec.cam2_from_cam1 = {Matrix3::Identity(), Vector3::Unit((batch + n / 4) % 3)};
        const TwoViewMatches matches = scenes.emplace_back(spec, random).Matches();
        std::array<FiveBearings, 2> bearings;
        for (int k = 0; k < 10; ++k) bearings[k / 5][k % 5] = matches.bearing(k % 5, k / 5);
        solver.Add(bearings[0], bearings[1], poses);
      }
      for (const TwoViewScene& scene : scenes) {
        const auto is_true = [&](const Rigid& pose) { return scene.ErrorDeg(pose) < 0.01; };
        found += std::ranges::any_of(poses, is_true) ? 1 : 0;
      }
    }
    EXPECT_GE(found, 1970);
  });
}

TEST(EpipolarKernels, MatchTheScalarFormulas) {
  Random random;
  const TwoViewScene scene({.matches = 101}, random);
  const TwoViewMatches matches = scene.Matches();
  const Rigid pose = StepRelativePose(scene.truth, Vector5::Constant(1e-4));
  Matrix3 inverse_k;
  inverse_k << 1 / 800.0, 0, -0.4, 0, 1 / 800.0, -0.3, 0, 0, 1;
  const Matrix3 fundamental =
      inverse_k.transpose() * Skew(pose.translation) * pose.rotation * inverse_k;
  std::vector<double> expected;
  Matrix9 moments = Matrix9::Zero();
  for (int i = 0; i < 101; ++i) {
    const Vector3 a = Vector2(&scene.first[size_t{2} * i]).homogeneous();
    const Vector3 b = Vector2(&scene.second[size_t{2} * i]).homogeneous();
    expected.push_back(std::pow(b.dot(fundamental * a), 2) /
                       ((fundamental * a).head<2>().squaredNorm() +
                        (fundamental.transpose() * b).head<2>().squaredNorm()));
    const Matrix3 outer = matches.bearing(i, 1) * matches.bearing(i, 0).transpose();
    moments += outer.reshaped() * outer.reshaped().transpose();
  }
  ForEachInstructionSet([&] {
    const std::vector<double> errors = SquaredEpipolarErrors(matches, pose, kAnySide);
    for (int i = 0; i < 101; ++i) EXPECT_NEAR(errors[i], expected[i], 0.01 * expected[i]);
    EXPECT_EQ(ScoreEpipolar(matches, pose, 0.7).inliers, IndicesBelow(errors, 0.49).size());
    EXPECT_TRUE(SumEpipolarMoments(matches).data.isApprox(moments));
    const EpipolarSystem system = LinearizeEpipolar(matches, pose, {});
    EXPECT_NEAR(system.cost, std::reduce(errors.begin(), errors.end()), 1e-6);
    for (int k = 0; k < 5; ++k) {
      const auto cost = [&](double step) {
        return LinearizeEpipolar(matches, StepRelativePose(pose, step * Vector5::Unit(k)), {}).cost;
      };
      EXPECT_NEAR((cost(1e-7) - cost(-1e-7)) / 4e-7, system.gradient[k],
                  1e-3 * system.gradient.norm());
    }
    // Under the identity, each view takes half of the difference.
    TwoViewMatches near(1);
    near.Set(0, 0, scene.spec.camera.RayOf({100, 50}).value());
    near.Set(0, 1, scene.spec.camera.RayOf({101, 52}).value());
    EXPECT_NEAR(SquaredTransferErrors(near, Matrix3::Identity())[0], 2.5, 0.01);
  });
}

TEST(NeighbourSupport, RanksTrueMatchesFirstAsTheScalarBuildDoes) {
  Random random;
  const TwoViewMatches matches =
      TwoViewScene({.matches = 1000, .outlier_share = 0.8}, random).Matches();
  std::vector<std::vector<float>> by_set;
  ForEachInstructionSet([&] {
    const std::vector<float>& scores = by_set.emplace_back(NeighbourSupport(matches));
    EXPECT_GT(std::reduce(scores.begin() + 800, scores.end()) / 200,
              5 * std::reduce(scores.begin(), scores.begin() + 800) / 800);
  });
  for (const std::vector<float>& scores : by_set) EXPECT_EQ(scores, by_set.back());
}

TEST(EpipolarFunctional, DerivativesMatchFiniteDifferences) {
  Random random;
  const TwoViewScene scene(WideLensSpec(random), random);
  const EpipolarFunctional functional(scene.Matches());
  const Rigid pose = StepRelativePose(scene.truth, Vector5::Constant(0.1));
  const EpipolarFunctional::Derivatives at = functional.At(pose);
  for (int trial = 0; trial < 20; ++trial) {
    const Vector5 step = 1e-4 * RandomPose(random, 1, 1).Minus({}).head<5>();
    const double predicted = at.value + at.gradient.dot(step) + step.dot(at.hessian * step) / 2;
    EXPECT_NEAR(functional.At(StepRelativePose(pose, step)).value, predicted, 2e-11);
  }
}

TEST(EpipolarFunctional, WeightingTheFunctionalBeatsJacobiansAlone) {
  const auto mean_error = [](double weight) {
    const std::vector<double> errors = ErrorsFromPoorGuesses(weight, 100);
    return std::reduce(errors.begin(), errors.end()) / 100;
  };
  for (const double weight : {15, 50, 250})
    EXPECT_LT(mean_error(weight), mean_error(0) / 2) << weight;
}

TEST(Cecme, ReachesTheCramerRaoBound) {
  for (const auto& [noise, matches] : {std::pair{0.5, 300}, {1.0, 300}, {1.0, 1000}, {2.0, 1000}}) {
    const Efficiency efficiency = CecmeEfficiency({.matches = matches, .noise_px = noise}, 1000);
    EXPECT_LT(efficiency.rotation, 1.2) << noise << " px, " << matches;
    EXPECT_LT(efficiency.direction, 1.2) << noise << " px, " << matches;
    EXPECT_NEAR(efficiency.noise, 1, 0.03) << noise << " px, " << matches;
  }
  EXPECT_LT(CecmeEfficiency({.cam2_from_cam1 = {Matrix3::Identity(), {0, 0, -0.2}}}, 300).direction,
            1.3);
}

}  // namespace
}  // namespace reckon::testing
