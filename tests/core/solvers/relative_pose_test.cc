#include <gtest/gtest.h>

#include "reckon/core/base/small_matrix.h"
#include "reckon/tests/support/two_view.h"

namespace reckon::testing {
namespace {

constexpr std::array kMethods = {RelativePoseMethod::kAuto, RelativePoseMethod::kCecme,
                                 RelativePoseMethod::kWarm};

// The warm method gets the guess that the paper calls 30% wrong.
RelativePose SolveScene(const TwoViewScene& scene,
                        RelativePoseMethod method = RelativePoseMethod::kAuto) {
  RelativePoseProblem problem = scene.Problem(method);
  if (method == RelativePoseMethod::kWarm)
    problem.rotation_guess = ExpRotation(0.7 * LogRotation(scene.truth.rotation));
  return SolveRelativePose(problem).value();
}

TEST(RelativePose, IsExactWithoutNoiseThroughEveryCameraModel) {
  Random random;
  for (const Camera& camera : CameraOfEachModel()) {
    const TwoViewScene scene({.camera = camera,
                              .cam2_from_cam1 = RandomPose(random, 0.1, 0.4),
                              .matches = 40,
                              .noise_px = 0},
                             random);
    for (const RelativePoseMethod method : kMethods) {
      const RelativePose pose = SolveScene(scene, method);
      EXPECT_EQ(pose.verdict, Verdict::kGeneral);
      EXPECT_LT(scene.ErrorDeg(pose.cam2_from_cam1), 1e-5) << static_cast<int>(method);
      EXPECT_EQ(pose.inlier_count, 40);
    }
  }
}

TEST(RelativePose, SolvesAHandfulOfMatches) {
  Random random;
  int right = 0;
  for (int trial = 0; trial < 50; ++trial) {
    TwoViewSpec spec = WideLensSpec(random);
    spec.matches = 12;
    spec.noise_px = 0.2;
    const TwoViewScene scene(spec, random);
    const RelativePose pose = SolveScene(scene);
    right +=
        pose.verdict != Verdict::kNoSolution && scene.ErrorDeg(pose.cam2_from_cam1) < 2 ? 1 : 0;
  }
  EXPECT_GE(right, 48);
}

TEST(RelativePose, SurvivesNinetyPercentOutliers) {
  Random random;
  int right = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const TwoViewScene scene(
        {.cam2_from_cam1 = RandomPose(random, 0.07, 0.25), .matches = 1000, .outlier_share = 0.9},
        random);
    right += scene.ErrorDeg(SolveScene(scene).cam2_from_cam1) < 3 ? 1 : 0;
  }
  EXPECT_GE(right, 19);
}

TEST(RelativePose, UsesScoresOrAGuessWhereSamplingAloneIsHopeless) {
  Random random;
  TwoViewSpec spec = WideLensSpec(random);
  spec.matches = 1000;
  spec.noise_px = 0.3;
  spec.outlier_share = 0.94;
  const TwoViewScene scene(spec, random);
  std::vector<float> scores(1000);
  for (int i = 0; i < 1000; ++i)
    scores[i] = static_cast<float>(random.Gaussian() + (i >= 940 ? 3 : 0));
  RelativePoseProblem scored = scene.Problem();
  scored.scores = scores;
  EXPECT_LT(scene.ErrorDeg(SolveRelativePose(scored).value().cam2_from_cam1), 1);
  RelativePoseProblem guessed = scene.Problem();
  guessed.rotation_guess = ExpRotation({0.003, 0, 0}) * scene.truth.rotation;
  EXPECT_LT(scene.ErrorDeg(SolveRelativePose(guessed).value().cam2_from_cam1), 1);
}

TEST(RelativePose, IsRightOrAmbiguousAtSmallBaselines) {
  Random random;
  int trusted = 0;
  for (int trial = 0; trial < 150; ++trial) {
    const Vector3 shift = random.Uniform(0.01, 0.05) * RandomVector(random).normalized();
    const TwoViewScene scene({.cam2_from_cam1 = {ExpRotation(RandomVector(random, 0.02)), shift},
                              .matches = 500,
                              .near = 2,
                              .far = 4,
                              .noise_px = 0.5,
                              .outlier_share = 0.1},
                             random);
    const RelativePose pose = SolveScene(scene);
    if (pose.ambiguous || pose.verdict > Verdict::kPlanar) continue;
    ++trusted;
    EXPECT_LT(scene.ErrorDeg(pose.cam2_from_cam1), 20) << trial;
  }
  EXPECT_GT(trusted, 30);
}

TEST(RelativePose, WarmRejectsOutliers) {
  Random random;
  int right = 0;
  for (int trial = 0; trial < 50; ++trial) {
    TwoViewSpec spec = WideLensSpec(random);
    spec.outlier_share = 0.1;
    const TwoViewScene scene(spec, random);
    right +=
        scene.ErrorDeg(SolveScene(scene, RelativePoseMethod::kWarm).cam2_from_cam1) < 1.5 ? 1 : 0;
  }
  EXPECT_GE(right, 45);
}

TEST(RelativePose, CallsAPureRotationSo) {
  Random random;
  for (int trial = 0; trial < 20; ++trial) {
    for (const RelativePoseMethod method : kMethods) {
      const Rigid turn{ExpRotation((trial % 2) * 5 * kDegree * RandomVector(random).normalized())};
      const TwoViewScene scene(
          {.cam2_from_cam1 = turn,
           .matches = 30 + 20 * trial,
           .noise_px = trial < 4 ? 0 : 0.5,
           .outlier_share = method == RelativePoseMethod::kAuto && trial % 3 == 2 ? 0.5 : 0},
          random);
      const RelativePose pose = SolveScene(scene, method);
      EXPECT_EQ(pose.verdict, Verdict::kRotationOnly) << trial << " " << static_cast<int>(method);
      EXPECT_LT(AngleDeg(pose.cam2_from_cam1.rotation, turn.rotation), 0.1);
      EXPECT_LT(pose.pure_rotation_statistic, 2e-3);
    }
  }
}

TEST(RelativePose, APlaneGivesTheRightPoseOrSaysThatItIsAmbiguous) {
  Random random;
  for (const double focal_length : {500, 11'000}) {
    for (int trial = 0; trial < 45; ++trial) {
      // The second camera looks at the same spot from elsewhere.
      const Matrix3 rotation = ExpRotation(RandomVector(random, 0.1));
      const Vector3 spot(0, 0, 5);
      const RelativePoseMethod method = kMethods[trial % 3];
      const TwoViewScene scene(
          {.camera = Camera::Create({1600, 1200, focal_length, focal_length, 800, 600}).value(),
           .cam2_from_cam1 = {rotation, spot * random.Uniform(0.9, 1.1) - rotation * spot},
           .plane = Vector3{random.Uniform(-0.05, 0.05), random.Uniform(-0.05, 0.05), 0.2},
           .outlier_share = method == RelativePoseMethod::kAuto ? 0.3 : 0},
          random);
      const RelativePose pose = SolveScene(scene, method);
      EXPECT_EQ(pose.verdict, Verdict::kPlanar) << focal_length << " " << trial;
      EXPECT_TRUE(pose.ambiguous || scene.ErrorDeg(pose.cam2_from_cam1) < 3)
          << focal_length << " " << trial;
      EXPECT_LT(pose.coplanarity_statistic, 2.5) << focal_length << " " << trial;
    }
  }
}

TEST(RelativePose, RandomMatchesHaveNoSolution) {
  Random random;
  for (const RelativePoseMethod method : kMethods) {
    int rejected = 0;
    for (int trial = 0; trial < 100; ++trial) {
      const TwoViewScene scene({.matches = 10 + trial * trial / 8, .outlier_share = 1}, random);
      rejected += SolveScene(scene, method).verdict == Verdict::kNoSolution ? 1 : 0;
    }
    EXPECT_GE(rejected, 99) << static_cast<int>(method);
  }
}

TEST(RelativePose, KnowsItsNoiseAndCovariance) {
  Random random;
  for (const RelativePoseMethod method : kMethods) {
    double normalized_error = 0;
    double noise = 0;
    for (int trial = 0; trial < 200; ++trial) {
      TwoViewSpec spec = WideLensSpec(random);
      spec.exact_first_view = method == RelativePoseMethod::kCecme;
      spec.outlier_share = method == RelativePoseMethod::kAuto ? 0.3 : 0;
      const TwoViewScene scene(spec, random);
      RelativePose pose = SolveScene(scene, method);
      Vector5 error;
      error << LogRotation(scene.truth.rotation * pose.cam2_from_cam1.rotation.transpose()),
          TangentBasis(pose.cam2_from_cam1.translation).transpose() * scene.truth.translation;
      ASSERT_TRUE(InvertPositiveDefinite(pose.covariance));
      normalized_error += error.dot(pose.covariance * error) / 200;
      noise += pose.noise_px / 200;
    }
    EXPECT_GT(normalized_error, 2.5);
    EXPECT_LT(normalized_error, 10);
    EXPECT_NEAR(noise, 0.75, 0.04);
  }
}

}  // namespace
}  // namespace reckon::testing
