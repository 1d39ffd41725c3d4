#include "reckon/core/estimation/factors/imu_factor.h"

#include <gtest/gtest.h>

#include "reckon/core/estimation/inertial_chain.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

// An IMU on a path, with biases and a late clock, and its camera in a map of another unit.
class ImuOnAPath : public ::testing::Test {
 protected:
  static constexpr double kMetre = 0.3;
  static constexpr int64_t kClockErrorNs = 3 * kMillisecond;

  void Record(Path path, double noise_density = 0) {
    path_ = std::move(path);
    buffer_.Clear();
    for (int64_t at = -kSecond; at <= 41 * kSecond; at += 5 * kMillisecond) {
      ImuSample sample = ExactImu(path_, gravity_, at);
      sample.timestamp_ns += kClockErrorNs;
      sample.angular_velocity += gyroscope_bias_;
      sample.acceleration +=
          accelerometer_bias_ + RandomVector(random_, noise_density / std::sqrt(0.005));
      buffer_.Add({&sample, 1});
    }
  }

  Rigid CameraAt(int64_t time_ns) const {
    const Rigid pose = path_(1e-9 * static_cast<double>(time_ns)) * imu_.camera_from_imu.Inverse();
    return {pose.rotation, kMetre * pose.translation};
  }

  NavigationState StateAt(int64_t time_ns) const {
    const double time = 1e-9 * static_cast<double>(time_ns - kClockErrorNs);
    NavigationState state{CameraAt(time_ns)};
    state.imu.values << kMetre * (path_(time + 1e-5).translation - path_(time - 1e-5).translation) /
                            2e-5,
        gyroscope_bias_, kMetre * accelerometer_bias_, kMetre * gravity_, kMetre,
        1e-9 * kClockErrorNs;
    return state;
  }

  // Gives a chain four keyframes a second, each a millimetre off.
  void Follow(int keyframes, InertialChain& chain) {
    constexpr double kSigma = 1e-3 * kMetre;
    for (int k = 0; k < keyframes; ++k) {
      const int64_t time_ns = std::ssize(keyframes_) * kSecond / 4;
      keyframes_.push_back({time_ns, CameraAt(time_ns)});
      keyframes_.back().world_from_camera.translation += RandomVector(random_, kSigma);
      if (time_ns == 0) continue;
      chain.Extend(keyframes_, chain.Integrate(buffer_.Between(time_ns - kSecond / 4, time_ns), 0),
                   false, 1);
      chain.Fit(keyframes_,
                [](int) -> Matrix6 { return 4 * kSigma * kSigma * Matrix6::Identity(); });
      chain.Shorten(keyframes_, 3);
    }
  }

  const ImuCalibration imu_{{ExpRotation({0.2, 0.1, 1.5}), {0.06, -0.02, 0.01}}};
  const Vector3 gravity_{0, 9.81, 0};
  const Vector3 gyroscope_bias_{0.002, -0.003, 0.001};
  const Vector3 accelerometer_bias_{0.05, -0.02, 0.04};
  Path path_;
  ImuBuffer buffer_{0, 60};
  std::vector<StampedPose> keyframes_;
  Random random_;
};

TEST_F(ImuOnAPath, FactorAndPropagationAgreeWithThePath) {
  Record(HandHeldPath(1, 1));
  Preintegration readings;
  readings.Add(buffer_.Between(202 * kMillisecond, 703 * kMillisecond), imu_);
  const NavigationState first = StateAt(202 * kMillisecond);
  const NavigationState second = StateAt(703 * kMillisecond);
  EXPECT_LT(ImuFactor(first, second, readings, imu_.camera_from_imu).error.norm(), 1e-4);
  const NavigationState reached = Propagate(first, readings, imu_.camera_from_imu);
  EXPECT_LT(reached.world_from_camera.Minus(second.world_from_camera).norm(), 1e-4);
  EXPECT_LT((reached.imu.values - second.imu.values).norm(), 1e-4);
}

TEST_F(ImuOnAPath, FactorHasTheJacobianOfItsError) {
  Record(HandHeldPath(1, 1));
  Preintegration readings{.clock_error_s = 1e-9 * kClockErrorNs};
  readings.Add(buffer_.Between(200 * kMillisecond, 700 * kMillisecond), imu_);
  using Step = Eigen::Matrix<double, ImuFactor::kColumns, 1>;
  const auto factor = [&](const Step& step) {
    NavigationState first = StateAt(0);
    NavigationState second = StateAt(kSecond);
    first.world_from_camera = first.world_from_camera.Plus(step.segment<6>(ImuFactor::kFirstPose));
    second.world_from_camera =
        second.world_from_camera.Plus(step.segment<6>(ImuFactor::kSecondPose));
    first.imu.values += step.segment<ImuState::kSize>(ImuFactor::kFirstState);
    second.imu.values.head<ImuState::kOwn>() += step.tail<ImuState::kOwn>();
    return ImuFactor(first, second, readings, imu_.camera_from_imu);
  };
  for (int column = 0; column < ImuFactor::kColumns; ++column) {
    const Step step = 1e-6 * Step::Unit(column);
    EXPECT_LT(((factor(step).error - factor(-step).error) / 2e-6 -
               factor(Step::Zero()).jacobian.col(column))
                  .norm(),
              1e-5)
        << column;
  }
}

TEST_F(ImuOnAPath, ChainAddsUpWeakEvidenceOfTheScale) {
  Record(
      [](double time) {
        return Rigid{Matrix3::Identity(), {0.03 * std::sin(1.5 * time), 0, 0}};
      },
      2e-3);
  InertialChain chain(imu_);
  Follow(12, chain);
  EXPECT_GT(chain.scale_sigma().value_or(1), 0.08);
  Follow(148, chain);
  EXPECT_LT(chain.scale_sigma().value(), 0.05);
  EXPECT_NEAR(chain.newest()->mean.metre() / kMetre, 1, 2.5 * chain.scale_sigma().value());
}

TEST_F(ImuOnAPath, ChainFindsTheClockAndKeepsItsScaleThroughALongRest) {
  // It moves for about five seconds.
  Record([](double time) { return HandHeldPath(0.5, 0.5)(10 * std::tanh(time / 4)); }, 2e-3);
  InertialChain chain(imu_);
  Follow(30, chain);
  const ImuState moved = chain.newest()->mean;
  EXPECT_NEAR(moved.metre() / kMetre, 1, 0.03);
  EXPECT_NEAR(moved.clock_error_s(), 1e-9 * kClockErrorNs, 1e-3);
  EXPECT_LT(AngleDeg(moved.gravity(), gravity_), 0.5);
  Follow(130, chain);
  EXPECT_NEAR(chain.newest()->mean.metre() / moved.metre(), 1, 0.01);
}

TEST_F(ImuOnAPath, ChainHasTheGradientOfItsCost) {
  Record(HandHeldPath(1, 1));
  InertialChain chain(imu_);
  Follow(20, chain);
  ASSERT_TRUE(chain.gives_translation());
  std::vector<KeyframeState> states;
  for (const StampedPose& keyframe : std::span(keyframes_).last(5))
    states.push_back({keyframe.world_from_camera});
  NormalEquations equations(5);
  chain.Factor()->AddTo(states, equations);
  for (int i = 0; i < equations.gradient.size(); ++i) {
    const auto cost = [&](double step) {
      std::vector<KeyframeState> moved = states;
      KeyframeState& state = moved[i / KeyframeState::kSize];
      state = state.Plus(step * KeyframeState::Step::Unit(i % KeyframeState::kSize));
      return chain.Factor()->Cost(moved);
    };
    EXPECT_NEAR(equations.gradient[i], (cost(1e-6) - cost(-1e-6)) / 4e-6,
                0.01 * equations.gradient.norm())
        << i;
  }
}

}  // namespace
}  // namespace reckon::testing
