#include <gtest/gtest.h>

#include <Eigen/LU>
#include <deque>

#include "reckon/core/base/random.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/solvers/pose_kernel.h"
#include "reckon/core/solvers/reduced_bundle.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

Vector3 Jitter(double size, Random& random) {
  return size * Vector3(random.Uniform(-1, 1), random.Uniform(-1, 1), random.Uniform(-1, 1));
}

Landmark LandmarkAhead(Random& random) {
  return {Jitter(0.5, random), (Vector3::UnitZ() + Jitter(0.4, random)).normalized(),
          random.Uniform(0, 0.3), random.Uniform(0, 1e-3)};
}

// Some are from a rig's second camera, some are outliers, and some look away.
Sighting RoughSighting(const Landmark& landmark, const Rigid& pose, Random& random) {
  const Vector3 centre = random.Below(3) == 0 ? Vector3(0.2, 0, 0) : Vector3::Zero();
  const Vector3 ray = landmark.SeenFrom(pose) - landmark.inverse_distance * centre;
  const Vector3 bearing = (random.Below(20) == 0 ? -1 : 1) *
                          (ray + Jitter(random.Below(5) == 0 ? 0.05 : 0.002, random)).normalized();
  return {centre, bearing, random.Uniform(200, 900) * TangentBasis(bearing).transpose()};
}

TEST(PoseKernel, MatchesTheSumOverEachMatch) {
  Random random;
  const Rigid pose{ExpRotation(Jitter(0.2, random)), Jitter(0.5, random)};
  std::vector<LandmarkMatch> matches(101);
  for (auto& [landmark, sighting] : matches) {
    landmark = LandmarkAhead(random);
    sighting = RoughSighting(landmark, pose, random);
  }
  matches[7].landmark.direction.x() = NAN;
  for (const bool with_outliers : {false, true}) {
    PoseTerms terms;
    double cost = 0;
    std::vector<bool> is_inlier;
    for (const LandmarkMatch& match : matches) {
      const std::optional<Reprojection> seen = ReprojectWidened(match, pose);
      const double error2 = seen ? seen->error.squaredNorm() : HUGE_VAL;
      cost += std::log1p(std::min(error2, 36.0) / 4);
      is_inlier.push_back(error2 <= 36);
      if (!seen || !(with_outliers || is_inlier.back())) continue;
      const Eigen::Matrix<double, 6, 2> jacobian = seen->ByPose(match.landmark);
      terms.hessian += 4 / (4 + error2) * jacobian.lazyProduct(jacobian.transpose());
      terms.gradient += 4 / (4 + error2) * jacobian * seen->error;
    }
    ForEachInstructionSet([&] {
      const MatchBlocks blocks(matches);
      PoseSums sums;
      SumPoseTerms(blocks, pose, {}, with_outliers, sums);
      EXPECT_TRUE(sums.terms.hessian.isApprox(terms.hessian, 1e-9));
      EXPECT_TRUE(sums.terms.gradient.isApprox(terms.gradient, 1e-9));
      EXPECT_NEAR(PoseCost(blocks, pose), cost, 1e-8);
      EXPECT_EQ(RefinePose(blocks, pose, {.max_iterations = 0}).value().is_inlier, is_inlier);
    });
  }
}

TEST(ReducedBundle, IsTheSchurComplementOfThePlainSystem) {
  constexpr int kFree = 3;
  Random random;
  Bundle bundle{.first_free = 2};
  for (int k = 0; k < 2 + kFree; ++k)
    bundle.poses.push_back({ExpRotation(Jitter(0.1, random)), Jitter(0.5, random)});
  std::deque<Landmark> landmarks(43);
  std::deque<Sighting> sightings;
  Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(18, 18);
  Eigen::VectorXd gradient = Eigen::VectorXd::Zero(18);
  std::vector<double> variances;
  for (Landmark& landmark : landmarks) {
    landmark = LandmarkAhead(random);
    if (random.Below(2) == 0) landmark.Assume(landmark.inverse_distance + 0.01, 0.1);
    Matrix3 own = Vector3(1, 1, 1e-2).asDiagonal();
    Vector3 own_gradient = Vector3::Zero();
    landmark.AddPrior(own, own_gradient);
    Eigen::Matrix<double, 18, 3> links = Eigen::Matrix<double, 18, 3>::Zero();
    // Each pose sees it never, once or twice.
    for (int n = 0; n < 2 * std::ssize(bundle.poses); ++n) {
      if (random.Below(2) == 0) continue;
      const Rigid& pose = bundle.poses[n / 2];
      const Sighting& sighting = sightings.emplace_back(RoughSighting(landmark, pose, random));
      bundle.observations.push_back({n / 2, &sighting});
      Reprojection seen;
      if (!seen.Compute(landmark, pose, sighting)) continue;
      const double weight = 1 / (1 + std::min(seen.error.squaredNorm(), 1e4) / 2.25);
      const Matrix23 by_own =
          seen.ByLandmark(landmark, TangentBasis(landmark.direction), pose, sighting);
      own += weight * by_own.transpose() * by_own;
      own_gradient += weight * by_own.transpose() * seen.error;
      const int row = 6 * (n / 2 - bundle.first_free);
      if (row < 0) continue;
      const Eigen::Matrix<double, 6, 2> by_pose = seen.ByPose(landmark);
      hessian.block<6, 6>(row, row) += weight * by_pose.lazyProduct(by_pose.transpose());
      gradient.segment<6>(row) += weight * by_pose * seen.error;
      links.middleRows<6>(row) += weight * by_pose.lazyProduct(by_own);
    }
    const Eigen::Matrix<double, 18, 3> gain = links.lazyProduct(Matrix3(own.inverse()));
    hessian -= gain.lazyProduct(links.transpose());
    gradient -= gain.lazyProduct(own_gradient);
    variances.push_back(own.inverse()(2, 2));
    bundle.points.push_back({&landmark, static_cast<int>(bundle.observations.size())});
  }
  ForEachInstructionSet([&] {
    ReducedBundle reduced(bundle);
    reduced.Linearize();
    EXPECT_TRUE(reduced.hessian().isApprox(hessian, 1e-6));
    EXPECT_TRUE(reduced.gradient().isApprox(gradient, 1e-6));
    for (size_t i = 0; i < landmarks.size(); ++i)
      EXPECT_NEAR(landmarks[i].inverse_distance_variance / variances[i], 1, 1e-5);

    ReducedBundle partly(bundle);
    partly.LinearizeLandmarks();
    EXPECT_EQ(partly.cost(), reduced.cost());
  });
}

}  // namespace
}  // namespace reckon::testing
