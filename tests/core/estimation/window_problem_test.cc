#include "reckon/core/estimation/window_problem.h"

#include <gtest/gtest.h>

#include "reckon/core/estimation/gauge.h"
#include "reckon/tests/support/instruction_sets.h"
#include "reckon/tests/support/synthetic_window.h"

namespace reckon::testing {
namespace {

Hypothesis Converged(const WindowProblem& problem, std::vector<KeyframeState> start) {
  Hypothesis hypothesis = problem.Complete(std::move(start));
  for (int i = 0; i < 20; ++i) problem.Optimize(hypothesis, 5);
  return hypothesis;
}

// The last keyframe against the one `back` before it, with a translation of length one.
Rigid LastMotion(const std::vector<KeyframeState>& states, size_t back) {
  Rigid motion = states[states.size() - 1 - back].world_from_camera.Inverse() *
                 states.back().world_from_camera;
  motion.translation.normalize();
  return motion;
}

TEST(WindowProblem, FindsTheSameMinimumOnEachInstructionSet) {
  Random random;
  const SyntheticWindow scene(6, 5, 0.1, random);
  const std::vector<KeyframeState> start = Disturbed(scene.truth, 0.002, random);
  const MarginalPrior none;
  std::vector<double> costs;
  ForEachInstructionSet([&] {
    const WindowProblem problem(scene.map, scene.Tracks(), none, scene.truth, 1);
    const Hypothesis best = Converged(problem, start);
    EXPECT_LT(Distance(LastMotion(best.keyframes, 5), LastMotion(scene.truth, 5)), 0.01);
    // The loss fits most sightings closer than least squares would.
    EXPECT_NEAR(problem.MeasureNoise(best).value(), 0.9, 0.15);
    costs.push_back(best.cost);
  });
  for (const double cost : costs) EXPECT_NEAR(cost, costs[0], 0.01);
}

TEST(WindowProblem, WithAPriorHasTheMinimumOfTheFullProblem) {
  Random random;
  const SyntheticWindow scene(7, 4, 0.3, random);
  const MarginalPrior none;
  const WindowProblem full(scene.map, scene.Tracks(), none, scene.truth, 1);
  const Hypothesis best = Converged(full, scene.truth);

  const WindowProblem leaving(scene.map, scene.Tracks(0, [](int host) { return host == 0; }), none,
                              scene.truth, 1);
  const MarginalPrior prior = leaving.Marginalize(leaving.Complete(best.keyframes));
  const std::vector<KeyframeState> rest(scene.truth.begin() + 1, scene.truth.end());
  const auto gap_to_full = [&](const MarginalPrior& used) {
    const WindowProblem reduced(scene.map, scene.Tracks(1), used, rest, 1);
    return Distance(LastMotion(Converged(reduced, rest).keyframes, 5),
                    LastMotion(best.keyframes, 5));
  };
  EXPECT_LT(gap_to_full(prior), 0.1 * gap_to_full(none));
}

TEST(WindowProblem, WithAPriorHasTheMarginalsOfTheFullProblem) {
  Random random;
  const SyntheticWindow scene(7, 4, 0.3, random);
  const MarginalPrior none;
  const WindowProblem full(scene.map, scene.Tracks(), none, scene.truth, 1);
  Hypothesis best = Converged(full, scene.truth);
  const WindowProblem leaving(scene.map, scene.Tracks(0, [](int host) { return host == 0; }), none,
                              scene.truth, 1);
  const MarginalPrior prior = leaving.Marginalize(leaving.Complete(best.keyframes));
  const std::vector<KeyframeState> rest(best.keyframes.begin() + 1, best.keyframes.end());
  const WindowProblem reduced(scene.map, scene.Tracks(1), prior, rest, 1);
  Hypothesis shorter = reduced.Complete(rest);

  // The turn between two keyframes is the same in every gauge.
  const auto turn_covariance = [](const Eigen::MatrixXd& covariance, const Hypothesis& hypothesis) {
    const auto last = std::ssize(hypothesis.keyframes) - 1;
    Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(3, covariance.cols());
    jacobian.middleCols<3>(StateIndex(last)).setIdentity();
    jacobian.middleCols<3>(StateIndex(last - 5)) =
        -LastMotion(hypothesis.keyframes, 5).rotation.transpose();
    return Matrix3(jacobian.lazyProduct(covariance).eval().lazyProduct(jacobian.transpose()));
  };
  const Matrix3 expected = turn_covariance(full.Marginals(best), best);
  EXPECT_LT((turn_covariance(reduced.Marginals(shorter), shorter) - expected).norm(),
            0.02 * expected.norm());
}

TEST(WindowProblem, HasAPriorThatIgnoresTheWorldAndItsUnit) {
  Random random;
  const SyntheticWindow scene(5, 4, 0.5, random);
  const MarginalPrior none;
  const WindowProblem problem(scene.map, scene.Tracks(), none, scene.truth, 1);
  const MarginalPrior prior = problem.Marginalize(problem.CompleteFromMap(scene.truth));
  Hypothesis rest{Disturbed({scene.truth.begin() + 1, scene.truth.end()}, 0.01, random)};
  const double cost = prior.Cost(rest.keyframes);
  Rescale(3, rest);
  const Rigid move = RandomPose(random, 1, 5);
  for (KeyframeState& state : rest.keyframes)
    state.world_from_camera = move * state.world_from_camera;
  EXPECT_NEAR(prior.Cost(rest.keyframes), cost, 1e-9 * cost);
}

TEST(WindowProblem, HasMarginalsThatMatchTheScatterOfManyTrials) {
  constexpr int kTrials = 60;
  constexpr int kLast = 4;
  Random random;
  const MarginalPrior none;
  double turn_errors = 0;
  double depth_errors = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const SyntheticWindow scene(kLast + 1, 4, 0.2, random);
    const WindowProblem problem(scene.map, scene.Tracks(), none, scene.truth, 1);
    Hypothesis best = Converged(problem, scene.truth);
    Rescale(CompareDepths(problem, scene.map, best.keyframes.back().inverse_depth(), best).factor,
            best);
    const Matrix3 covariance =
        problem.Marginals(best).block<3, 3>(StateIndex(kLast), StateIndex(kLast));
    const Vector3 error = scene.truth[kLast]
                              .world_from_camera.Minus(best.keyframes[kLast].world_from_camera)
                              .head<3>();
    turn_errors += error.squaredNorm() / covariance.trace() / kTrials;
    for (const WindowProblem::Track& track : problem.tracks()) {
      const Landmark found = track.LandmarkIn(best);
      const Rigid& host = best.keyframes[track.host].world_from_camera;
      depth_errors +=
          std::pow(found.InverseDistanceFrom(host) - track.point->landmark.inverse_distance, 2) /
          found.inverse_distance_variance / static_cast<double>(kTrials * problem.tracks().size());
    }
  }
  // The robust loss makes them a little cautious.
  EXPECT_NEAR(turn_errors, 0.9, 0.4);
  EXPECT_NEAR(depth_errors, 0.9, 0.4);
}

}  // namespace
}  // namespace reckon::testing
