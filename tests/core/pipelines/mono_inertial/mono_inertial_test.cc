#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

constexpr PipelineKind kKind = PipelineKind::kMonoInertial;

// A phone, whose IMU has biases, on its way through a scene.
struct Phone {
  Phone(Path path, int frames, int rate_hz = 15, bool outdoors = false)
      : route(EvenRoute(std::move(path), frames, rate_hz)),
        simulated(Rig{.cameras = {IdealCamera(320, 240, 240)},
                      .imu = {{{ExpRotation({0.2, 0.1, 1.5}), {0.04, -0.02, 0.01}}}}},
                  outdoors ? MakeStreet(route.path, route.duration_s())
                           : MakeRoom(route.path, route.duration_s()),
                  route.path),
        stated(simulated.rig()) {}

  std::vector<Estimate> Run(const std::function<void(Frame&)>& edit_frame = {},
                            const std::function<void(ImuSample&)>& edit_sample = {},
                            PipelineKind kind = kKind) {
    pipeline = MakePipeline(kind, stated);
    const auto feed = FeedImu(*pipeline, simulated, [&](ImuSample& sample) {
      sample.angular_velocity += Vector3(0.01, -0.02, 0.04);
      sample.acceleration += Vector3(0.08, -0.05, 0.1);
      if (edit_sample) edit_sample(sample);
    });
    return TrackAll(*pipeline, simulated, route.timestamps_ns, [&](Frame& frame) {
      feed(frame);
      if (edit_frame) edit_frame(frame);
    });
  }

  // Over each second that is claimed as metres, and has motion enough to tell.
  double WorstScaleError(const std::vector<Estimate>& estimates) const {
    double worst = 0;
    for (size_t i = 15; i < estimates.size(); ++i) {
      const std::vector<Estimate> second(&estimates[i - 15], &estimates[i]);
      if (!std::ranges::all_of(second, &Estimate::metric_scale) || CountMeasured(second) < 15)
        continue;
      const files::Evaluation score = Score(second, simulated, true);
      if (score.path_m > 0.2) worst = std::max(worst, std::abs(score.scale - 1));
    }
    return worst;
  }

  const Route route;
  const SimulatedRig simulated;
  Rig stated;
  std::unique_ptr<Pipeline> pipeline;
};

// Twice as fast as HandHeldPath.
Path Waving(double reach, double swing) {
  return [path = HandHeldPath(reach, swing)](double time) { return path(2 * time); };
}

// Starts smoothly after `rest_s`.
double MovingSince(double rest_s, double time) {
  const double moving = std::max(0.0, time - rest_s);
  return moving * moving * moving / (moving * moving + 0.3);
}

std::vector<Estimate> FromFirstMetric(const std::vector<Estimate>& estimates) {
  return {std::ranges::find_if(estimates, &Estimate::metric_scale), estimates.end()};
}

TEST(MonoInertial, AnswersAtOnceAndBecomesMetricWithoutAJump) {
  Phone phone(Waving(0.4, 0.3), 75);
  const std::vector<Estimate> estimates = phone.Run();
  EXPECT_EQ(CountMeasured(estimates), 75);
  EXPECT_TRUE(HasWarning({estimates[0]}, WarningCode::kScaleNotMeasured));
  const std::vector<Estimate> metric = FromFirstMetric(estimates);
  ASSERT_GE(metric.size(), 50);
  EXPECT_LT(Score(metric, phone.simulated).ate_m, 0.01);
  EXPECT_TRUE(metric.back().warnings.empty());
  EXPECT_LT(metric.back().scale_sigma.value(), 0.05);

  const std::vector<Estimate> earlier(estimates.begin() + 4, estimates.end() - std::ssize(metric));
  EXPECT_NEAR(metric[0].length_factor.value() / Score(earlier, phone.simulated, true).scale, 1,
              0.1);
  for (size_t i = 1; i < metric.size(); ++i) EXPECT_FALSE(metric[i].length_factor);
  const Rigid step = phone.simulated.Pose(earlier.back().timestamp_ns).Inverse() *
                     phone.simulated.Pose(metric[0].timestamp_ns);
  EXPECT_LT(step.Minus(metric[0].motion.value().previous_from_current).norm(), 0.01);
  EXPECT_LT(AngleDeg(metric[0].inertial.gravity.value(), Vector3::UnitY()), 2);

  const int64_t end_ns = estimates.back().timestamp_ns;
  const auto poses =
      phone.pipeline->AddImu(phone.simulated.Imu(end_ns, end_ns + 50 * kMillisecond), true).value();
  ASSERT_EQ(poses.size(), 10);
  const Rigid ahead =
      phone.simulated.Pose(end_ns).Inverse() * phone.simulated.Pose(poses.back().timestamp_ns);
  EXPECT_LT(ahead.Minus(metric.back().world_from_camera.Inverse() * poses.back().world_from_camera)
                .norm(),
            0.006);
}

TEST(MonoInertial, ClaimsNothingAtRestAndKeepsItsScaleThroughASecondRest) {
  // At rest for 30 s, in motion for 4, at rest for 30, and in motion again.
  Phone phone(
      [path = Waving(0.4, 0.3)](double time) {
        return path(MovingSince(30, time) - MovingSince(34, time) + MovingSince(64, time));
      },
      680, 10);
  const std::vector<Estimate> estimates = phone.Run();
  const std::vector<Estimate> metric = FromFirstMetric(estimates);
  ASSERT_FALSE(metric.empty());
  EXPECT_NEAR(static_cast<double>(metric[0].timestamp_ns) / kSecond, 31.5, 1.2);
  EXPECT_LT(estimates[299].world_from_camera.translation.norm(), 0.002);
  EXPECT_TRUE(std::ranges::all_of(metric, &Estimate::metric_scale));
  EXPECT_LT(Score(metric, phone.simulated).ate_m, 0.02);
  EXPECT_LT(phone.WorstScaleError(estimates), 0.05);
}

TEST(MonoInertial, FindsTheScaleOfASlowWalkWithAPoorImu) {
  Phone phone([path = HandHeldPath(0.5, 0.3)](double time) { return path(0.5 * time); }, 300);
  const std::vector<Estimate> estimates = phone.Run({}, [](ImuSample& sample) {
    sample.acceleration *= 10.1 / 9.81;
    sample.timestamp_ns -= 50 * kMillisecond;
  });
  EXPECT_TRUE(estimates.back().metric_scale);
  EXPECT_LT(phone.WorstScaleError(estimates), 0.1);
  EXPECT_EQ(CountFalse(estimates, phone.simulated), 0);
}

TEST(MonoInertial, ClaimsNoScaleInPureRotation) {
  Phone phone(Waving(0, 0.4), 90);
  const std::vector<Estimate> estimates = phone.Run();
  EXPECT_TRUE(FromFirstMetric(estimates).empty());
  EXPECT_EQ(CountMeasured(estimates), 90);
  EXPECT_LT(estimates.back().world_from_camera.translation.norm(), 0.01);
}

TEST(MonoInertial, ClaimsNoWrongScaleAtConstantSpeed) {
  Phone phone(DrivePath(
                  15, [](double) { return 8; }, [](double) { return 0; }),
              150, 10, true);
  const std::vector<Estimate> estimates = phone.Run();
  EXPECT_EQ(CountMeasured(estimates), 150);
  EXPECT_LT(phone.WorstScaleError(estimates), 0.1);
  EXPECT_EQ(CountFalse(estimates, phone.simulated), 0);
}

TEST(MonoInertial, ClaimsNoWrongScaleUnderARollingShutter) {
  constexpr int kBands = 10;
  constexpr int64_t kReadoutNs = 30 * kMillisecond;
  Phone phone(Waving(0.4, 0.3), 60);
  const std::vector<Estimate> estimates = phone.Run([&](Frame& frame) {
    GrayImage& image = frame.images[0];
    for (int band = 0; band < kBands; ++band) {
      const int64_t delay_ns = kReadoutNs * (2 * band + 1 - kBands) / (2 * kBands);
      const int rows = image.height() / kBands;
      std::copy_n(phone.simulated.Images(frame.timestamp_ns + delay_ns)[0].row(band * rows),
                  rows * image.width(), image.row(band * rows));
    }
  });
  EXPECT_TRUE(estimates.back().metric_scale);
  EXPECT_LT(phone.WorstScaleError(estimates), 0.1);
  EXPECT_EQ(CountFalse(estimates, phone.simulated), 0);
}

// In its fourth second the camera turns by this angle.
Path TurningAway(double turn) {
  return [turn, path = Waving(0.4, 0.2)](double time) {
    const double share = std::clamp(time - 3, 0.0, 1.0);
    const double angle = turn * share * share * (3 - 2 * share);
    return Rigid{ExpRotation({0, angle, 0}) * path(time).rotation, path(time).translation};
  };
}

TEST(MonoInertial, IsRestoredExactlyAroundABlackoutThatEndsAtNewLandmarks) {
  for (const int first_dark : {44, 45}) {
    const Phone phone(TurningAway(2), 72);
    const auto steady = MakePipeline(kKind, phone.stated);
    const auto feed_steady = FeedImu(*steady, phone.simulated);
    std::string state = steady->Save();
    int64_t sent_ns = -1;
    for (int i = 0; i < 72; ++i) {
      Frame frame{phone.route.timestamps_ns[i]};
      frame.images = phone.simulated.Images(frame.timestamp_ns);
      if (i >= first_dark && i < 60) BlackOut(frame);
      const auto moved = MakePipeline(kKind, phone.stated);
      ASSERT_EQ(moved->Restore(state), absl::OkStatus());
      moved
          ->AddImu(
              phone.simulated.Imu(std::exchange(sent_ns, frame.timestamp_ns), frame.timestamp_ns),
              false)
          .value();
      moved->Track(frame).value();
      feed_steady(frame);
      EXPECT_EQ(steady->Track(frame).value().epoch, 0);
      state = moved->Save();
      ASSERT_TRUE(state == steady->Save()) << i;
    }
  }
}

TEST(MonoInertial, CoastsThroughBlackoutsInOneEpoch) {
  // In the second, it ends at a wall that it has not seen.
  for (const double turn : {0.0, 2.0}) {
    Phone phone(TurningAway(turn), 105);
    const std::vector<Estimate> estimates = phone.Run([](Frame& frame) {
      if (frame.timestamp_ns / kSecond == 3) BlackOut(frame);
    });
    EXPECT_EQ(estimates[59].state, TrackingState::kCoasting);
    EXPECT_GE(CountMeasured(estimates), 85);
    EXPECT_EQ(estimates.back().epoch, 0);
    EXPECT_TRUE(estimates.back().metric_scale);
    EXPECT_LT(Score(FromFirstMetric(estimates), phone.simulated).ate_m, 0.05);
  }
}

TEST(MonoInertial, TakesFeaturesUnevenSamplesAndAnyStatedNoise) {
  for (const double factor : {1e-3, 300.0}) {
    Phone phone(Waving(0.4, 0.3), 75);
    ImuCalibration& imu = *phone.stated.imu;
    for (double* noise : {&imu.gyroscope_noise_density, &imu.gyroscope_random_walk,
                          &imu.accelerometer_noise_density, &imu.accelerometer_random_walk})
      *noise *= factor;
    const auto pipeline = MakePipeline(kKind, phone.stated);
    const auto to_features = ReplaceWithFeatures(phone.simulated);
    int64_t sent_ns = -kSecond;
    const std::vector<Estimate> metric = FromFirstMetric(
        TrackAll(*pipeline, phone.simulated, phone.route.timestamps_ns, [&](Frame& frame) {
          // Pairs a microsecond apart, every 20 ms.
          for (; sent_ns < frame.timestamp_ns; sent_ns += 20 * kMillisecond) {
            std::vector pair(2, phone.simulated.Imu(sent_ns, sent_ns + 20 * kMillisecond).back());
            pair[1].timestamp_ns += 1000;
            pipeline->AddImu(pair, false).value();
          }
          to_features(frame);
        }));
    ASSERT_GE(metric.size(), 45);
    EXPECT_LT(Score(metric, phone.simulated).ate_m, 0.015);
    EXPECT_TRUE(metric.back().inertial.velocity && metric.back().warnings.empty());
  }
}

TEST(MonoInertial, FaultyImuIsNamedAndHarmsNeitherPipeline) {
  const std::vector<std::pair<WarningCode, std::function<void(ImuSample&)>>> faults = {
      {WarningCode::kImuRatesInDegrees,
       [](ImuSample& sample) { sample.angular_velocity /= kDegree; }},
      {WarningCode::kImuAccelerationNegated, [](ImuSample& sample) { sample.acceleration *= -1; }},
      {WarningCode::kImuAccelerationInG, [](ImuSample& sample) { sample.acceleration /= 9.81; }}};
  Phone phone(Waving(0.4, 0.3), 40);
  for (const PipelineKind kind : {PipelineKind::kMono, kKind}) {
    for (const auto& [code, fault] : faults) {
      const std::vector<Estimate> estimates = phone.Run({}, fault, kind);
      EXPECT_TRUE(HasWarning({estimates.back()}, code));
      EXPECT_EQ(CountMeasured(estimates), 40);
      EXPECT_LT(Score(estimates, phone.simulated, true).per_second.value().rotation_deg, 0.5);
      EXPECT_TRUE(FromFirstMetric(estimates).empty());
      for (const Estimate& estimate : estimates)
        EXPECT_GT(estimate.inertial.gravity.value_or(Vector3::UnitY()).y(), 0);
    }
  }
}

TEST(MonoInertial, NeedsAnImuAndIsNeverTheDefault) {
  Rig rig{{IdealCamera(320, 240, 240)}};
  EXPECT_EQ(FieldOf(CreatePipeline({kKind, rig}).status()), "rig.imu");
  rig.imu.emplace();
  EXPECT_EQ(DefaultPipeline(rig), PipelineKind::kMono);
}

}  // namespace
}  // namespace reckon::testing
