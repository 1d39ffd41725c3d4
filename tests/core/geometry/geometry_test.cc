#include "reckon/tests/support/geometry.h"

#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/geometry/triangulation.h"

namespace reckon::testing {
namespace {

TEST(Rigid, PlusAndMinusAreInverses) {
  Random random;
  for (int trial = 0; trial < 100; ++trial) {
    const Rigid a = RandomPose(random, 0.6, 5);
    const Rigid b = RandomPose(random, 0.6, 5);
    EXPECT_LT(a.Plus(b.Minus(a)).Minus(b).norm(), 1e-9);
    const Vector6 step = 1e-6 * b.Minus(a);
    EXPECT_LT((a.Plus(step) * a.Inverse()).Minus(Rigid().Plus(a.Adjoint() * step)).norm(), 1e-8);
  }
}

TEST(Rigid, TangentBasisIsOrthonormalAtThePoles) {
  for (const Vector3& direction : {Vector3(0, 0, 1), Vector3(0, 0, -1), Vector3(0.6, 0.8, 0)}) {
    const Matrix32 basis = TangentBasis(direction);
    EXPECT_TRUE((basis.transpose() * basis).isIdentity(1e-12));
    EXPECT_LT((basis.transpose() * direction).norm(), 1e-12);
  }
}

TEST(Camera, UnprojectsWhatItProjectsAndHasTheRightJacobian) {
  Random random;
  for (const Camera& camera : CameraOfEachModel()) {
    for (int trial = 0; trial < 200; ++trial) {
      const Vector3 point = RandomVisiblePoint(camera, 1, 9, random);
      Matrix23 jacobian;
      const Vector2 pixel = camera.Project(point, &jacobian).value();
      EXPECT_LT(AngleDeg(camera.Unproject(pixel).value(), point), 1e-6);
      const Vector3 step = RandomVector(random, 1e-6);
      EXPECT_LT((camera.Project(point + step).value() - pixel - jacobian * step).norm(), 1e-7);
    }
  }
}

TEST(Camera, FollowsOpenCvsFormulas) {
  // r2 = 0.25, so the gain is 1.07875 / 1.03125 and the tangential shift (0.011, 0.0105).
  const std::vector<double> rational = {0.3, 0.05, 0.01, 0.02, 0.04, 0.1, 0.08, 0.08};
  const Camera plane =
      Camera::Create({0, 0, 100, 100, 0, 0, DistortionModel::kRadialTangential, rational}).value();
  const double gain = 1.07875 / 1.03125;
  EXPECT_TRUE(plane.Project({0.3, 0.4, 1})
                  .value()
                  .isApprox(100 * Vector2(0.3 * gain + 0.011, 0.4 * gain + 0.0105)));

  const Camera fisheye =
      Camera::Create({0, 0, 100, 100, 0, 0, DistortionModel::kEquidistant, {0.1, 0, 0, 0}}).value();
  EXPECT_NEAR(fisheye.Project({std::sin(2), 0, std::cos(2)}).value().x(), 100 * 2 * 1.4, 1e-9);
}

TEST(Camera, FollowsTheFormulasOfTheDoubleSphereAndExtendedUnifiedModels) {
  const Camera sphere =
      Camera::Create({512, 512, 160, 160, 255, 255, DistortionModel::kDoubleSphere, {-0.2, 0.6}})
          .value();
  const Camera unified =
      Camera::Create(
          {512, 512, 190, 190, 255, 255, DistortionModel::kExtendedUnified, {0.63, 1.05}})
          .value();
  EXPECT_DOUBLE_EQ(sphere.focal_length(), 200);
  Random random;
  for (const double degrees : {0.0, 1e-5, 3.0, 45.0, 100.0}) {
    const Vector3 point =
        2 * Vector3(0.6 * std::sin(degrees * kDegree), 0.8 * std::sin(degrees * kDegree),
                    std::cos(degrees * kDegree));
    const Vector2 off_axis = point.head<2>();
    const double shifted = -0.2 * point.norm() + point.z();
    const Vector2 by_sphere =
        160 * off_axis / (0.6 * std::hypot(off_axis.norm(), shifted) + 0.4 * shifted);
    const Vector2 by_unified =
        190 * off_axis /
        (0.63 * std::sqrt(1.05 * off_axis.squaredNorm() + point.z() * point.z()) +
         0.37 * point.z());
    for (const auto& [camera, expected] : {std::pair(sphere, by_sphere), {unified, by_unified}}) {
      Matrix23 jacobian;
      const Vector2 pixel = camera.Project(point, &jacobian).value();
      EXPECT_LT((pixel - Vector2(255, 255) - expected).norm(), 1e-9) << degrees;
      EXPECT_LT(AngleDeg(camera.Unproject(pixel).value(), point), 1e-6);
      const Vector3 step = RandomVector(random, 1e-6);
      EXPECT_LT((camera.Project(point + step).value() - pixel - jacobian * step).norm(), 1e-7);
    }
  }
  EXPECT_FALSE(sphere.Project({0.1, 0, -1}));
  EXPECT_EQ(
      FieldOf(Camera::Create({512, 512, 160, 160, 1, 1, DistortionModel::kDoubleSphere, {0, 1.5}})
                  .status()),
      "distortion[1]");
}

TEST(Camera, HasNoPixelBehindItOrWhereTheDistortionFolds) {
  const Camera camera =
      Camera::Create({0, 0, 100, 100, 0, 0, DistortionModel::kRadialTangential, {-0.3, 0, 0, 0}})
          .value();
  EXPECT_FALSE(camera.Project({0, 0, -1}));
  EXPECT_FALSE(camera.Project({1.8, 0, 1}));
  EXPECT_FALSE(camera.Unproject({90, 0}));
}

TEST(Camera, NamesTheBadField) {
  EXPECT_EQ(FieldOf(Camera::Create({640, 480, 0, 500}).status()), "fx");
  EXPECT_EQ(FieldOf(Camera::Create({640, 480, 500, 500, NAN}).status()), "cx");
  EXPECT_EQ(
      FieldOf(
          Camera::Create({640, 480, 500, 500, 1, 1, DistortionModel::kEquidistant, {1}}).status()),
      "distortion");
}

TEST(Reprojection, JacobiansMatchFiniteDifferences) {
  Random random;
  const Camera camera = CameraOfEachModel()[1];
  const Rigid pose = RandomPose(random, 0.1, 0.3);
  const Landmark landmark{{0.2, 0, 0}, Vector3(0.1, 0.2, 1).normalized(), 0.2};
  const Sighting sighting = NoisySighting(camera, landmark.SeenFrom(pose), 1, random)
                                .InFirstCamera(RandomPose(random, 0.01, 0.1));
  Reprojection here;
  Reprojection there;
  ASSERT_TRUE(here.Compute(landmark, pose, sighting));

  const Vector6 pose_step = RandomPose(random, 1e-6, 1e-6).Minus({});
  there.Compute(landmark, pose.Plus(pose_step), sighting);
  EXPECT_LT((there.error - here.error - here.ByPose(landmark).transpose() * pose_step).norm(),
            1e-7);

  const Vector3 step = RandomVector(random, 1e-6);
  Landmark moved = landmark;
  moved.Move(step);
  there.Compute(moved, pose, sighting);
  EXPECT_LT((there.error - here.error -
             here.ByLandmark(landmark, TangentBasis(landmark.direction), pose, sighting) * step)
                .norm(),
            1e-7);
}

TEST(Triangulation, DropsTheWrongViewAndFindsThePoint) {
  Random random;
  const Camera camera = CameraOfEachModel()[0];
  const Vector3 point(1, -0.5, 6);
  std::array<Rigid, 5> poses;
  std::array<Sighting, 5> sightings;
  std::vector<PosedSighting> views;
  for (int i = 0; i < 5; ++i) {
    poses[i].translation.x() = 0.3 * i;
    sightings[i] = NoisySighting(
        camera, poses[i].Inverse() * point + Vector3(0, i == 2 ? 0.3 : 0, 0), 0.2, random);
    views.push_back({&poses[i], &sightings[i]});
  }
  Landmark landmark;
  EXPECT_EQ(TriangulateRobustly(views, 3, landmark), (std::vector{0, 1, 3, 4}));
  EXPECT_LT((landmark.origin + landmark.direction / landmark.inverse_distance - point).norm(),
            0.05);

  // Rays that meet behind the cameras.
  sightings[1] = NoisySighting(camera, point + Vector3(0.01, 0, 0), 0.1, random);
  EXPECT_EQ(Triangulate(std::span(views).first(2)).inverse_distance, 0);
}

}  // namespace
}  // namespace reckon::testing
