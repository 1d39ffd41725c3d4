#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

Rig DashCamera(const Camera& camera = SmallStreetCamera()) {
  return {.cameras = {camera}, .camera_height_m = 1.65};
}

Route Drive(double duration_s, const std::function<double(double)>& speed, int rate_hz = 10) {
  return EvenRoute(
      DrivePath(duration_s, speed,
                [=](double time) { return 0.01 * speed(time) * std::sin(0.5 * time); }),
      static_cast<int>(duration_s * rate_hz), rate_hz);
}

void ExpectMetric(const std::vector<Estimate>& estimates, const SimulatedRig& simulated) {
  EXPECT_GE(CountMeasured(estimates), 0.98 * static_cast<double>(estimates.size()));
  const double drift = Score(estimates, simulated).drift.value().translation_pct;
  EXPECT_LE(drift, 1.5);
  EXPECT_TRUE(estimates.back().metric_scale);
}

void ExpectMetricDrive(const std::optional<Route>& route, const Camera& camera,
                       bool motorway = false) {
  if (!route) GTEST_SKIP() << "needs RECKON_DATA";
  const SimulatedRig simulated(DashCamera(camera),
                               MakeStreet(route->path, route->duration_s(), {.motorway = motorway}),
                               route->path);
  ExpectMetric(TrackRoute(PipelineKind::kVehicle, simulated, *route), simulated);
}

TEST(Vehicle, DrivesAlongKitti07) {
  ExpectMetricDrive(KittiRoute("kitti-07", 1101), KittiCamera());
}
TEST(Vehicle, DrivesAlongKitti01) {
  ExpectMetricDrive(KittiRoute("kitti-01", 300), KittiCamera(), true);
}
TEST(Vehicle, TakesThirtyFramesASecondAt720p) {
  ExpectMetricDrive(EvenRoute(TownDrive(8), 240, 30), IdealCamera(1280, 720, 900));
}

TEST(Vehicle, StartsAtRestAndSaysThatItHasNoScaleYet) {
  const Route route = Drive(12, [](double time) { return std::clamp(2 * (time - 2), 0.0, 10.0); });
  const SimulatedRig simulated(DashCamera(), MakeStreet(route.path, route.duration_s()),
                               route.path);
  const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kVehicle, simulated, route);
  EXPECT_FALSE(estimates[15].metric_scale);
  EXPECT_TRUE(HasWarning({estimates[15]}, WarningCode::kScaleNotMeasured));
  EXPECT_EQ(estimates[15].world_from_camera.translation.norm(), 0);
  ExpectMetric(estimates, simulated);
}

TEST_ON_SEEDS(Vehicle, LosesNoDistanceInACrawlOrOnPullingAway) {
  const Path street = [](double time) { return Rigid{Matrix3::Identity(), {0, 0, 10 * time}}; };
  for (const Route& route : {Drive(
                                 5, [](double) { return 1.5; }, 30),
                             Drive(
                                 5, [](double time) { return std::max(0.0, time - 1); }, 30)}) {
    const SimulatedRig simulated(DashCamera(), MakeStreet(street, 8), route.path);
    const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kVehicle, simulated, route);
    const double travelled =
        Distance(simulated.Pose(0), simulated.Pose(route.timestamps_ns.back()));
    EXPECT_NEAR(estimates.back().world_from_camera.translation.norm() / travelled, 1, 0.05);
    EXPECT_EQ(estimates.back().state, TrackingState::kTracking);
  }
}

// What goes wrong at a stop depends on the street, so each of these runs on several.
class VehicleOnStreet : public ::testing::TestWithParam<uint64_t> {
 protected:
  static Scene Street(const Route& route) {
    return MakeStreet(route.path, route.duration_s(), {.seed = GetParam()});
  }

  // It stands from the 6th second to the 36th.
  static Route LongStop() {
    return Drive(44,
                 [](double time) { return std::clamp(3 * (std::abs(time - 21) - 15), 0.0, 9.0); });
  }

  static void ExpectNoCreep(const Route& route, Scene scene, double least_measured) {
    const SimulatedRig simulated(DashCamera(), std::move(scene), route.path);
    const std::vector<Estimate> estimates = TrackRoute(PipelineKind::kVehicle, simulated, route);
    for (int i = 60; i < 360; ++i) {
      ASSERT_LT(Distance(estimates[i].world_from_camera, estimates[60].world_from_camera), 0.05)
          << i;
    }
    // It coasts while a lorry fills the view, and finds its scale afresh as it pulls away.
    EXPECT_GE(CountMeasured(estimates), least_measured * static_cast<double>(estimates.size()));
    EXPECT_LE(Score(estimates, simulated).drift.value().translation_pct, 2);
    EXPECT_EQ(CountFalse(estimates, simulated), 0);
    EXPECT_TRUE(estimates.back().metric_scale);
  }
};

TEST_P(VehicleOnStreet, DoesNotCreepAtAStopWithCrossingTraffic) {
  const Route route = LongStop();
  Scene scene = Street(route);
  for (int i = 0; i < 6; ++i) {
    const double side = i % 2 == 0 ? 1 : -1;
    scene.AddMovingBox(
        [=](double time) {
          return route.path(21) *
                 Rigid{Matrix3::Identity(), {side * 6 * (time - 9 - 4.5 * i), 0, 9 + 2 * side}};
        },
        {i < 3 ? 4.5 : 11, 3.2, 2});
  }
  // On the second street it coasts for longer.
  OnMostSeeds([&] { ExpectNoCreep(route, scene, GetParam() == 2 ? 0.9 : 0.95); });
}

TEST_P(VehicleOnStreet, DoesNotReverseWhenTheVanInFrontPullsAway) {
  const Route route = LongStop();
  Scene scene = Street(route);
  for (int i = 0; i < 3; ++i) {
    scene.AddMovingBox(
        [=](double time) {
          const double since = time - 10 - 8 * i;
          const double aside = std::min(6 * (since + 3), 0.0);
          const double ahead = 8 + 0.75 * std::pow(std::max(since, 0.0), 2);
          return route.path(21) * Rigid{Matrix3::Identity(), {aside, 0, ahead}};
        },
        {2.5, 3.2, 4});
  }
  ExpectNoCreep(route, std::move(scene), 0.95);
}

TEST_P(VehicleOnStreet, Reverses) {
  for (const double turning_time : {6.0, -9.0}) {
    const Route route =
        Drive(16, [=](double time) { return std::clamp(2 * (turning_time - time), -3.0, 8.0); });
    const SimulatedRig simulated(DashCamera(), Street(route), route.path);
    ExpectMetric(TrackRoute(PipelineKind::kVehicle, simulated, route), simulated);
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, VehicleOnStreet, ::testing::Values(1, 2, 3));

TEST(Vehicle, WorksPitchedDownOverAMaskedHood) {
  const Route route = EvenRoute(TownDrive(10), 100, 10);
  const Path pitched = [&](double time) {
    return route.path(time) * Rigid{ExpRotation({-5 * kDegree, 0, 0})};
  };
  Scene scene = MakeStreet(route.path, route.duration_s());
  scene.AddMovingBox(
      [&](double time) {
        return route.path(time) * Rigid{Matrix3::Identity(), {0, 0.6, 1}};
      },
      {3, 0.1, 1.6});
  const SimulatedRig simulated(DashCamera(), std::move(scene), pitched);
  GrayImage mask = simulated.renderer().MovingPixels(0);
  for (uint8_t& pixel : mask.pixels()) pixel = 255 - pixel;
  ASSERT_EQ(mask.at(310, 190), 0);
  const auto pipeline =
      CreatePipeline({PipelineKind::kVehicle, simulated.rig(), {}, {mask}}).value();
  ExpectMetric(TrackAll(*pipeline, simulated, route.timestamps_ns), simulated);
}

TEST(Vehicle, CarriesItsScaleWhileTheRoadIsHiddenAndThenSaysSo) {
  const Route route = Drive(30, [](double) { return 10; });
  const SimulatedRig simulated(DashCamera(), MakeStreet(route.path, route.duration_s()),
                               route.path);
  const std::vector<Estimate> estimates =
      TrackRoute(PipelineKind::kVehicle, simulated, route, [](Frame& frame) {
        if (frame.timestamp_ns > 4 * kSecond)
          std::fill(frame.images[0].row(112), frame.images[0].row(200), 100);
      });
  EXPECT_TRUE(estimates[80].metric_scale);
  EXPECT_LT(Score({estimates.begin() + 40, estimates.begin() + 90}, simulated)
                .drift.value()
                .translation_pct,
            2);
  EXPECT_FALSE(estimates.back().metric_scale);
}

TEST(Vehicle, TakesTrackedFeatures) {
  const Route route = EvenRoute(TownDrive(10), 100, 10);
  const SimulatedRig simulated(DashCamera(KittiCamera()),
                               MakeStreet(route.path, route.duration_s()), route.path);
  ExpectMetric(TrackRoute(PipelineKind::kVehicle, simulated, route, ReplaceWithFeatures(simulated)),
               simulated);
}

TEST(Vehicle, RefusesAMissingOrImplausibleHeight) {
  for (const std::optional<double> height : {std::optional<double>(), std::optional(1650.0)}) {
    const absl::Status status =
        CreatePipeline(
            {PipelineKind::kVehicle, {.cameras = {KittiCamera()}, .camera_height_m = height}})
            .status();
    EXPECT_EQ(FieldOf(status), "rig.camera_height_m");
  }
}

}  // namespace
}  // namespace reckon::testing
