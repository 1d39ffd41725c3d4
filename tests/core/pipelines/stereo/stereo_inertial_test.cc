#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

const Vector3 kGyroscopeBias(0.01, -0.02, 0.06);

class StereoInertial : public ::testing::Test {
 protected:
  explicit StereoInertial(Path path = HandHeldPath(0.7, 0.6), int frames = 100)
      : route_(EvenRoute(std::move(path), frames, 20)),
        simulated_(InertialRig(), MakeRoom(route_.path, route_.duration_s()), route_.path) {}

  static Rig InertialRig() {
    Rig rig = IdealStereoRig(IdealCamera(400, 300, 260), 0.11);
    rig.imu = {.camera_from_imu = {ExpRotation({0.2, 0.1, 1.5}), {0.06, -0.02, 0.01}},
               .time_offset_ns = 3 * kSecond};
    return rig;
  }

  std::vector<Estimate> Run(const std::function<void(ImuSample&)>& edit_sample = {},
                            const std::function<void(Frame&)>& edit_frame = {}) {
    pipeline_ = MakePipeline(PipelineKind::kStereo, simulated_.rig());
    const auto feed = FeedImu(*pipeline_, simulated_, [&](ImuSample& sample) {
      sample.angular_velocity += kGyroscopeBias;
      if (edit_sample) edit_sample(sample);
    });
    return TrackAll(*pipeline_, simulated_, route_.timestamps_ns, [&](Frame& frame) {
      feed(frame);
      if (edit_frame) edit_frame(frame);
    });
  }

  void ExpectKnownState(const std::vector<Estimate>& estimates) const {
    const InertialState& state = estimates.back().inertial;
    const int64_t end_ns = estimates.back().timestamp_ns;
    const Vector3 velocity = (simulated_.Pose(end_ns + kMillisecond).translation -
                              simulated_.Pose(end_ns - kMillisecond).translation) /
                             0.002;
    EXPECT_LT((state.velocity.value() - velocity).norm(), 0.02);
    EXPECT_LT(AngleDeg(state.gravity.value(), Vector3::UnitY()), 0.5);
    EXPECT_LT((state.gyroscope_bias.value() - kGyroscopeBias).norm(), 0.002);
    for (size_t i = 1; i < estimates.size(); ++i) {
      const Rigid truth = simulated_.Pose(estimates[i - 1].timestamp_ns).Inverse() *
                          simulated_.Pose(estimates[i].timestamp_ns);
      ASSERT_LT(truth.Minus(estimates[i].motion.value().previous_from_current).norm(), 0.004) << i;
      ASSERT_TRUE(estimates[i].warnings.empty()) << estimates[i].warnings[0].message;
    }
  }

  void ExpectWarnsAndRunsOnVision(WarningCode code,
                                  const std::function<void(ImuSample&)>& mistake) {
    const std::vector<Estimate> estimates = Run(mistake);
    EXPECT_TRUE(HasWarning(estimates, code));
    EXPECT_EQ(CountMeasured(estimates), estimates.size());
    EXPECT_LT(Score(estimates, simulated_).ate_m, 0.004);
  }

  const Route route_;
  const SimulatedRig simulated_;
  std::unique_ptr<Pipeline> pipeline_;
};

class StereoInertialFromRest : public StereoInertial {
 protected:
  StereoInertialFromRest()
      : StereoInertial([](double time) {
          return HandHeldPath(0.7, 0.6)(std::pow(std::max(0.0, time - 2), 3) / 27);
        }) {}
};

TEST_F(StereoInertial, StartsInMotionWithoutAJump) { ExpectKnownState(Run()); }

TEST_F(StereoInertialFromRest, KnowsGravityBeforeItMoves) {
  const std::vector<Estimate> estimates = Run();
  EXPECT_LT(AngleDeg(estimates[30].inertial.gravity.value(), Vector3::UnitY()), 1);
  ExpectKnownState(estimates);
}

TEST_F(StereoInertial, CoastsThroughABlackoutInOneEpoch) {
  // After the longer one, little of the old view is left.
  for (const int dark_frames : {20, 45}) {
    const std::vector<Estimate> estimates = Run({}, [=](Frame& frame) {
      if (frame.timestamp_ns >= 2 * kSecond &&
          frame.timestamp_ns < (40 + dark_frames) * kSecond / 20)
        BlackOut(frame);
    });
    for (int i = 41; i < 40 + dark_frames; ++i) {
      ASSERT_EQ(estimates[i].state, TrackingState::kCoasting);
      ASSERT_GT(estimates[i].motion.value().covariance.trace(),
                estimates[i - 1].motion.value().covariance.trace());
    }
    EXPECT_GE(CountMeasured(estimates), 99 - dark_frames);
    EXPECT_EQ(estimates.back().epoch, 0);
    EXPECT_LT(Score(estimates, simulated_).ate_m, 0.03);
  }
}

TEST_F(StereoInertial, PredictsAtTheImuRate) {
  const int64_t end_ns = Run().back().timestamp_ns;
  for (const int64_t from_ns : {end_ns, end_ns + 50 * kMillisecond}) {
    std::vector<ImuSample> samples = simulated_.Imu(from_ns, from_ns + 50 * kMillisecond);
    for (ImuSample& sample : samples) sample.angular_velocity += kGyroscopeBias;
    const std::vector<PredictedPose> poses = pipeline_->AddImu(samples, true).value();
    ASSERT_EQ(poses.size(), 10);
    EXPECT_EQ(poses.back().timestamp_ns, from_ns + 50 * kMillisecond);
    EXPECT_LT(
        poses.back().world_from_camera.Minus(simulated_.Pose(poses.back().timestamp_ns)).norm(),
        0.01);
  }
  EXPECT_FALSE(pipeline_->AddImu(std::array{ImuSample{0, {NAN, 0, 0}}}, false).ok());
}

TEST_F(StereoInertial, NamesAccelerationInG) {
  ExpectWarnsAndRunsOnVision(WarningCode::kImuAccelerationInG,
                             [](ImuSample& sample) { sample.acceleration /= 9.81; });
}

TEST_F(StereoInertial, NamesRatesInDegrees) {
  ExpectWarnsAndRunsOnVision(WarningCode::kImuRatesInDegrees,
                             [](ImuSample& sample) { sample.angular_velocity /= kDegree; });
}

TEST_F(StereoInertial, NamesRemovedGravity) {
  ExpectWarnsAndRunsOnVision(WarningCode::kImuGravityRemoved, [this](ImuSample& sample) {
    const Rigid world_from_imu =
        simulated_.Pose(sample.timestamp_ns - 3 * kSecond) * simulated_.rig().imu->camera_from_imu;
    sample.acceleration += world_from_imu.rotation.transpose() * Vector3(0, 9.81, 0);
  });
}

TEST_F(StereoInertial, NamesAnotherClock) {
  ExpectWarnsAndRunsOnVision(WarningCode::kImuClock, [](ImuSample& sample) {
    sample.timestamp_ns += 1'700'000'000 * kSecond;
  });
}

TEST_F(StereoInertial, NamesAWrongExtrinsicRotation) {
  ExpectWarnsAndRunsOnVision(WarningCode::kImuExtrinsicRotation, [](ImuSample& sample) {
    for (Vector3* reading : {&sample.angular_velocity, &sample.acceleration})
      *reading = ExpRotation({0, 0, 90 * kDegree}) * *reading;
  });
}

TEST_F(StereoInertial, LeavesOutAnImuThatGoesWrong) {
  ExpectWarnsAndRunsOnVision(WarningCode::kImuDisagrees, [](ImuSample& sample) {
    if (sample.timestamp_ns > 5 * kSecond) sample.angular_velocity.setConstant(0.7);
  });
}

TEST_F(StereoInertial, SurvivesRepeatedSamplesAndRecoversAfterAGap) {
  const std::vector<Estimate> estimates = Run([](ImuSample& sample) {
    if (sample.timestamp_ns > 4500 * kMillisecond && sample.timestamp_ns < 5 * kSecond)
      sample.timestamp_ns = 4500 * kMillisecond;
  });
  EXPECT_TRUE(HasWarning(estimates, WarningCode::kImuOutOfOrder));
  EXPECT_TRUE(HasWarning({estimates[35]}, WarningCode::kImuGap));
  EXPECT_FALSE(estimates[35].inertial.velocity);
  EXPECT_TRUE(estimates.back().inertial.velocity);
  EXPECT_EQ(CountMeasured(estimates), 100);
}

TEST_F(StereoInertial, RunsOnVisionWhileTheImuIsLate) {
  const auto pipeline = MakePipeline(PipelineKind::kStereo, simulated_.rig());
  const std::vector<Estimate> estimates =
      TrackAll(*pipeline, simulated_, route_.timestamps_ns, [&](Frame& frame) {
        ASSERT_TRUE(pipeline
                        ->AddImu(simulated_.Imu(frame.timestamp_ns - 250 * kMillisecond,
                                                frame.timestamp_ns - 200 * kMillisecond),
                                 false)
                        .ok());
      });
  EXPECT_EQ(CountMeasured(estimates), 100);
  EXPECT_TRUE(HasWarning({estimates.back()}, WarningCode::kImuGap));
}

TEST_F(StereoInertial, FindsTheOffsetOfItsClock) {
  for (const int offset_ms : {-85, 30}) {
    pipeline_ = MakePipeline(PipelineKind::kStereo, simulated_.rig());
    const auto late = [=](ImuSample& sample) { sample.timestamp_ns += offset_ms * kMillisecond; };
    const Estimate last = TrackAll(*pipeline_, simulated_, route_.timestamps_ns,
                                   FeedImu(*pipeline_, simulated_, late))
                              .back();
    EXPECT_NEAR(1e-6 * static_cast<double>(last.inertial.time_offset_ns.value()), 3000 + offset_ms,
                2);
    EXPECT_TRUE(last.inertial.velocity);
    ASSERT_EQ(last.warnings.size(), 1);
    EXPECT_EQ(last.warnings[0].code, WarningCode::kImuClock);
  }
}

}  // namespace
}  // namespace reckon::testing
