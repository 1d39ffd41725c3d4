#include "reckon/core/solvers/absolute_pose.h"

#include <gtest/gtest.h>

#include "reckon/core/solvers/generalized_p3p.h"
#include "reckon/core/solvers/mlesac_kernel.h"
#include "reckon/core/solvers/p3p.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

TEST(P3P, FindsTheTruePose) {
  Random random;
  const Camera camera = CameraOfEachModel().back();
  int found = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const Rigid camera_from_world = RandomPose(random, 1, 3);
    std::array<Vector3, 3> bearings;
    std::array<Vector3, 3> points;
    for (int i = 0; i < 3; ++i) {
      const Vector3 point = RandomVisiblePoint(camera, 1, 50, random);
      bearings[i] = point.normalized();
      points[i] = camera_from_world.Inverse() * point;
    }
    std::vector<Rigid> solutions;
    SolveP3P(bearings, points, solutions);
    found += std::ranges::any_of(
                 solutions,
                 [&](const Rigid& pose) { return pose.Minus(camera_from_world).norm() < 1e-5; })
                 ? 1
                 : 0;
  }
  EXPECT_GE(found, 1990);
}

TEST(P3P, HasNoSolutionForPointsOnALine) {
  std::vector<Rigid> solutions;
  const std::array<Vector3, 3> points = {Vector3(0, 0, 4), Vector3(1, 0, 4), Vector3(2, 0, 4)};
  SolveP3P({points[0].normalized(), points[1].normalized(), points[2].normalized()}, points,
           solutions);
  EXPECT_TRUE(solutions.empty());
}

TEST(GeneralizedP3P, FindsTheTruePose) {
  Random random;
  int found = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const Rigid rig_from_world = RandomPose(random, 1, 3);
    std::array<Vector3, 3> centres;
    std::array<Vector3, 3> bearings;
    std::array<Vector3, 3> points;
    for (int i = 0; i < 3; ++i) {
      // In half of the trials, two rays are of one camera.
      centres[i] = i == 1 && trial % 2 == 0 ? centres[0] : RandomVector(random);
      bearings[i] = RandomVector(random).normalized();
      points[i] =
          rig_from_world.Inverse() * Vector3(centres[i] + random.Uniform(1, 50) * bearings[i]);
    }
    std::vector<Rigid> solutions;
    SolveGeneralizedP3P(centres, bearings, points, solutions);
    found +=
        std::ranges::any_of(
            solutions, [&](const Rigid& pose) { return pose.Minus(rig_from_world).norm() < 1e-5; })
            ? 1
            : 0;
  }
  EXPECT_GE(found, 1970);
}

TEST(AbsolutePose, LocatesARigWhoseCamerasEachSeeTooFewPoints) {
  Random random;
  const Camera camera = CameraOfEachModel()[0];
  for (int trial = 0; trial < 20; ++trial) {
    const Rigid truth = RandomPose(random, 1, 2);
    std::vector<LandmarkMatch> matches;
    for (int i = 0; i < 8; ++i) {
      const Rigid first_from_camera = RandomPose(random, 2, 1);
      for (int k = 0; k < 3; ++k) {
        const Vector3 point = RandomVisiblePoint(camera, 2, 10, random);
        const Vector3 world =
            truth * first_from_camera * (k < 2 ? point : RandomVisiblePoint(camera, 2, 10, random));
        matches.push_back(
            {{Vector3::Zero(), world.normalized(), 1 / world.norm()},
             NoisySighting(camera, point, 0.3, random).InFirstCamera(first_from_camera)});
      }
    }
    const auto rough = EstimateAbsolutePose(matches, {}, 4 / camera.focal_length(), random).value();
    EXPECT_GE(rough.score.inliers, 14);
    EXPECT_LT(Distance(RefinePose(matches, rough.model, {}).value().world_from_camera, truth),
              0.01);
  }
}

TEST(MlesacKernel, MatchesTheScalarFormula) {
  Random random;
  PointBearingColumns columns;
  RobustScore expected{0, 0};
  for (int i = 0; i < 64; ++i) {
    const Vector3 point = Vector3(0, 0, 5) + RandomVector(random);
    const Vector3 moved = point + Vector3(0.5, 0, 0);
    const Vector3 bearing = (moved + RandomVector(random, 0.05)).normalized();
    for (int axis = 0; axis < 3; ++axis) {
      columns.points[axis].push_back(static_cast<float>(point[axis]));
      columns.bearings[axis].push_back(static_cast<float>(bearing[axis]));
    }
    const double error2 = std::pow(std::tan(AngleDeg(moved, bearing) * kDegree) / 0.01, 2);
    expected.cost -= std::log1p(std::exp(3 - 3 * std::min(error2, 8.0)));
    expected.inliers += error2 < 1 ? 1 : 0;
  }
  ForEachInstructionSet([&] {
    const RobustScore score = MlesacScore(columns, {1, 0, 0, 0.5, 0, 1, 0, 0, 0, 0, 1, 0}, 0.01F);
    EXPECT_NEAR(score.cost, expected.cost, 0.01);
    EXPECT_EQ(score.inliers, expected.inliers);
  });
}

TEST(AbsolutePose, SurvivesMostlyOutliersAndKnowsItsError) {
  Random random;
  const Camera camera = CameraOfEachModel()[1];
  double normalized_error = 0;
  constexpr int kTrials = 40;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Rigid truth = RandomPose(random, 0.3, 1);
    std::vector<LandmarkMatch> matches;
    for (int i = 0; i < 250; ++i) {
      const Vector3 point = RandomVisiblePoint(camera, 3, 30, random);
      const Vector3 world = truth * (i < 100 ? point : RandomVisiblePoint(camera, 3, 30, random));
      matches.push_back({{Vector3::Zero(), world.normalized(), 1 / world.norm()},
                         NoisySighting(camera, point, 0.5, random)});
    }
    const Rigid rough =
        EstimateAbsolutePose(matches, {}, 3 / camera.focal_length(), random).value().model;
    PoseFit fit = RefinePose(matches, rough, {}).value();
    EXPECT_NEAR(fit.inliers, 100, 2);
    EXPECT_LT(Distance(fit.world_from_camera, truth), 0.01);
    const Vector6 error = truth.Minus(fit.world_from_camera);
    normalized_error += error.dot(fit.covariance.inverse() * error) / kTrials;
  }
  EXPECT_GT(normalized_error, 4);
  EXPECT_LT(normalized_error, 11);
}

}  // namespace
}  // namespace reckon::testing
