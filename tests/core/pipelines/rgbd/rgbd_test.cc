#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

// A depth camera that is waved for four seconds.
struct DepthCamera {
  explicit DepthCamera(Scene scene, Path path = Wave(), bool has_imu = false)
      : route(EvenRoute(std::move(path), 60, 15)),
        simulated(Rig{.cameras = {IdealCamera(256, 192, 190)},
                      .imu = has_imu ? std::optional(ImuCalibration()) : std::nullopt},
                  std::move(scene), route.path) {}

  static Path Wave() { return HandHeldPath(0.5, 0.4); }
  static Scene Room() { return MakeRoom(Wave(), 4); }

  // `edit` also gets the frame's number.
  std::vector<Estimate> Run(const std::function<void(Frame&, int)>& edit = {}) const {
    const auto pipeline = MakePipeline(PipelineKind::kRgbd, simulated.rig());
    const auto feed = FeedImu(*pipeline, simulated);
    int index = 0;
    return TrackAll(*pipeline, simulated, route.timestamps_ns, [&](Frame& frame) {
      if (simulated.rig().imu) feed(frame);
      frame.depth = simulated.Depth(frame.timestamp_ns);
      if (edit) edit(frame, index++);
    });
  }

  void ExpectTracked(const std::vector<Estimate>& estimates, double ate_m) const {
    EXPECT_EQ(CountMeasured(estimates), std::ssize(estimates));
    EXPECT_EQ(estimates.back().epoch, 0);
    EXPECT_EQ(CountFalse(estimates, simulated), 0);
    EXPECT_LT(Score(estimates, simulated).ate_m, ate_m);
  }

  const Route route;
  const SimulatedRig simulated;
};

// Low and narrow enough for the floor or the ceiling, and a side wall, to stay in view.
Scene BareRoom() {
  Scene scene;
  Random random;
  scene.bodies[0].AddBox({Matrix3::Identity(), {0, 0, 1}}, {3.2, 2.4, 6}, {}, random);
  for (Surface& surface : scene.bodies[0].surfaces) surface.paint = {128, 0};
  return scene;
}

Scene BareWall() {
  Scene scene;
  Random random;
  scene.bodies[0].AddPanel({-20, -20, 2}, {40, 0, 0}, {0, 40, 0}, {128, 0}, random);
  return scene;
}

void KeepFirstColumns(int columns, Image<float>& depth) {
  for (int y = 0; y < depth.height(); ++y)
    std::fill(depth.row(y) + columns, depth.row(y) + depth.width(), 0);
}

TEST(Rgbd, GivesMetresFromTheFirstFrame) {
  const DepthCamera camera(DepthCamera::Room());
  const std::vector<Estimate> estimates = camera.Run();
  camera.ExpectTracked(estimates, 0.003);
  for (const Estimate& estimate : estimates) {
    EXPECT_TRUE(estimate.metric_scale && estimate.state == TrackingState::kTracking);
    EXPECT_TRUE(estimate.warnings.empty()) << estimate.warnings[0].message;
  }
  EXPECT_LT(MeanNormalizedError(estimates, camera.simulated), 12);
}

TEST(Rgbd, TracksARoomWithoutTextureByItsShape) {
  const DepthCamera camera(BareRoom());
  const std::vector<Estimate> estimates = camera.Run();
  camera.ExpectTracked(estimates, 0.015);
  EXPECT_EQ(estimates.back().tracks.inliers, 0);
}

TEST(Rgbd, SaysWhatABareWallLeavesFree) {
  const DepthCamera camera(BareWall(), [](double time) {
    return Rigid{Matrix3::Identity(), {0.4 * time, 0, 0.1 * std::sin(time)}};
  });
  const std::vector<Estimate> estimates = camera.Run();
  EXPECT_EQ(CountFalse(estimates, camera.simulated), 0);
  EXPECT_EQ(estimates.back().state, TrackingState::kCoasting);
  for (const Estimate& estimate : std::span(estimates).subspan(1)) {
    EXPECT_TRUE(HasWarning({estimate}, WarningCode::kUnconstrained));
    const Vector6 sigmas = estimate.motion.value().covariance.diagonal().cwiseSqrt();
    // Along the wall and about its normal, against towards it and tilting.
    EXPECT_GT(std::min({sigmas[2], sigmas[3], sigmas[4]}), 0.04);
    EXPECT_LT(std::max({sigmas[0], sigmas[1], sigmas[5]}), 0.015);
    EXPECT_NEAR(estimate.world_from_camera.translation.z(),
                camera.simulated.Pose(estimate.timestamp_ns).translation.z(), 0.01);
  }
}

Scene WithPerson(Scene scene) {
  scene.AddMovingBox(
      [](double time) {
        return Rigid{Matrix3::Identity(), {0.9 * (time - 2), 0, 1.4}};
      },
      {0.5, 1.8, 0.3});
  return scene;
}

TEST(Rgbd, IsNotBentByAPersonWhoCrosses) {
  const DepthCamera camera(WithPerson(DepthCamera::Room()));
  camera.ExpectTracked(camera.Run(), 0.005);
}

// From frame 48 the person hides the only side wall in view, and nothing else fixes that direction.
TEST(Rgbd, HoldsABareRoomAgainstAPersonOrSaysThatItMayNot) {
  const DepthCamera camera(WithPerson(BareRoom()));
  const std::vector<Estimate> estimates = camera.Run();
  camera.ExpectTracked({estimates.begin(), estimates.begin() + 47}, 0.01);
  EXPECT_EQ(CountFalse(estimates, camera.simulated), 0);
}

// A camera that looks down at a bare cabinet on a bare floor, and goes round it in steps of 7
// degrees.
TEST(Rgbd, ClaimsNoWrongPoseRoundABareCabinet) {
  Scene scene;
  Random random;
  scene.bodies[0].AddBox({Matrix3::Identity(), {0, 0.6, 0}}, {0.8, 0.8, 0.5}, {}, random);
  scene.bodies[0].AddPanel({-9, 1, -9}, {18, 0, 0}, {0, 0, 18}, {}, random);
  for (int shade = 0; Surface & surface : scene.bodies[0].surfaces)
    surface.paint = {static_cast<float>(90 + 20 * shade++), 0};
  for (const double first : {0, 20, 45, 70}) {
    const DepthCamera camera(scene, [first](double time) {
      const Matrix3 around = ExpRotation({0, (first + 7 * 15 * time) * kDegree, 0});
      return Rigid{around * ExpRotation({-0.55, 0, 0}), around * Vector3(0, -0.4, -1.6)};
    });
    const std::vector<Estimate> estimates = camera.Run();
    EXPECT_EQ(CountFalse(estimates, camera.simulated), 0) << first;
    EXPECT_GT(CountMeasured(estimates), 30) << first;
  }
}

TEST(Rgbd, DistrustsDepthThatTheImagesContradict) {
  const DepthCamera camera(DepthCamera::Room());
  // It is bent towards the image's sides, as by a wrong model of the sensor's lens.
  const std::vector<Estimate> estimates = camera.Run([](Frame& frame, int) {
    for (int y = 0; y < 192; ++y) {
      for (int x = 0; x < 256; ++x)
        frame.depth->at(x, y) *= static_cast<float>(0.8 + 0.6 * std::pow(x / 128.0 - 1, 2));
    }
  });
  EXPECT_EQ(CountMeasured(estimates), std::ssize(estimates));
  EXPECT_EQ(CountFalse(estimates, camera.simulated), 0);
  EXPECT_TRUE(HasWarning({estimates.back()}, WarningCode::kDepthInconsistent));
  EXPECT_LT(Score({estimates.begin() + 25, estimates.end()}, camera.simulated, true)
                .per_second.value()
                .rotation_deg,
            1);
}

TEST(Rgbd, CountsPointsBeyondTheSensorsRange) {
  const DepthCamera camera(DepthCamera::Room());
  const std::vector<Estimate> estimates =
      camera.Run([](Frame& frame, int) { KeepFirstColumns(50, *frame.depth); });
  camera.ExpectTracked(estimates, 0.01);
  EXPECT_GT(estimates.back().tracks.inliers, 150);
}

TEST(Rgbd, TracksTheImageAloneWhileDepthIsMissing) {
  const DepthCamera camera(DepthCamera::Room());
  const std::vector<Estimate> estimates = camera.Run([](Frame& frame, int index) {
    if (index % 2 == 1 || (index > 20 && index < 50)) frame.depth.reset();
  });
  camera.ExpectTracked(estimates, 0.01);
  EXPECT_TRUE(HasWarning({estimates[45]}, WarningCode::kDepthMissing));
  EXPECT_FALSE(HasWarning({estimates[19], estimates[59]}, WarningCode::kDepthMissing));
}

TEST(Rgbd, ClaimsNoMetresFromScatteredPixelsOfDepth) {
  const DepthCamera camera(DepthCamera::Room());
  for (const size_t stride : {19, 40'000}) {
    const std::vector<Estimate> estimates = camera.Run([stride](Frame& frame, int) {
      for (size_t i = 0; i < frame.depth->size(); ++i) {
        if (i % stride != 9) frame.depth->pixels()[i] = 0;
      }
    });
    EXPECT_EQ(CountMeasured(estimates), std::ssize(estimates));
    EXPECT_TRUE(std::ranges::none_of(estimates, &Estimate::metric_scale));
    EXPECT_TRUE(HasWarning({estimates[0]}, WarningCode::kDepthMissing));
  }
}

TEST(Rgbd, BecomesMetricWhenTheFirstDepthComes) {
  const DepthCamera camera(DepthCamera::Room());
  const std::vector<Estimate> estimates = camera.Run([](Frame& frame, int index) {
    if (index < 15) frame.depth.reset();
  });
  EXPECT_FALSE(estimates[15].metric_scale);
  EXPECT_TRUE(estimates[16].metric_scale && estimates[16].length_factor);
  EXPECT_EQ(CountFalse(estimates, camera.simulated), 0);
  EXPECT_LT(Score({estimates.begin() + 16, estimates.end()}, camera.simulated).ate_m, 0.01);
}

TEST(Rgbd, CoastsOnItsImuWhileBlindAndKeepsTheEpoch) {
  const DepthCamera camera(DepthCamera::Room(), DepthCamera::Wave(), true);
  const std::vector<Estimate> estimates = camera.Run([](Frame& frame, int index) {
    if (index < 30 || index >= 45) return;
    BlackOut(frame);
    frame.depth.reset();
  });
  EXPECT_TRUE(estimates[29].inertial.velocity && estimates.back().inertial.velocity);
  EXPECT_EQ(estimates[44].state, TrackingState::kCoasting);
  EXPECT_EQ(CountMeasured(estimates), 45);
  EXPECT_EQ(estimates.back().epoch, 0);
  EXPECT_LT(Score(estimates, camera.simulated).ate_m, 0.015);
}

TEST(Rgbd, LeavesOutDepthThatHasFrozen) {
  const DepthCamera camera(DepthCamera::Room());
  const std::vector<Estimate> estimates = camera.Run([&](Frame& frame, int index) {
    if (index > 20 && index < 45) frame.depth = camera.simulated.Depth(20 * kSecond / 15);
  });
  camera.ExpectTracked(estimates, 0.01);
  EXPECT_TRUE(HasWarning({estimates[25]}, WarningCode::kDepthStale));
  EXPECT_FALSE(HasWarning({estimates[20], estimates[45]}, WarningCode::kDepthStale));
}

TEST(Rgbd, CallsNoMillimetresMetres) {
  const std::vector<Estimate> estimates =
      DepthCamera(DepthCamera::Room()).Run([](Frame& frame, int) {
        for (float& depth : frame.depth->pixels()) depth *= 1000;
      });
  EXPECT_TRUE(HasWarning({estimates[0]}, WarningCode::kDepthUnit));
  EXPECT_TRUE(std::ranges::none_of(estimates, &Estimate::metric_scale));
}

TEST(Rgbd, RefusesDepthThatIsNoneOfThisCamera) {
  const Rig rig{.cameras = {IdealCamera(96, 72, 80)}};
  const auto refused_field = [&](PipelineKind kind, const Image<float>& depth) {
    return FieldOf(MakePipeline(kind, rig)->Track({.images = {{96, 72}}, .depth = depth}).status());
  };
  EXPECT_EQ(refused_field(PipelineKind::kRgbd, {32, 24, 1}), "");
  EXPECT_EQ(refused_field(PipelineKind::kMono, {32, 24, 1}), "depth");
  for (const Image<float>& depth :
       std::vector<Image<float>>{{32, 32, 1}, {128, 96, 1}, {}, {32, 24, -1}, {32, 24, NAN}})
    EXPECT_EQ(refused_field(PipelineKind::kRgbd, depth), "depth");
}

}  // namespace
}  // namespace reckon::testing
