#include "reckon/core/inertial/preintegration.h"

#include <gtest/gtest.h>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/inertial/inertial_costs.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

class PreintegrationTest : public ::testing::Test {
 protected:
  PreintegrationTest() {
    ImuBuffer buffer(0, 60);
    for (int64_t at = 0; at <= kSecond; at += 5 * kMillisecond)
      buffer.Add(std::array{ExactImu(path_, gravity_, at)});
    intervals_ = buffer.Between(202 * kMillisecond, 703 * kMillisecond);
  }

  NavigationState StateAt(double time) const {
    NavigationState state{path_(time)};
    state.motion.head<3>() =
        (path_(time + 1e-5).translation - path_(time - 1e-5).translation) / 2e-5;
    return state;
  }

  const Path path_ = HandHeldPath(1, 1);
  const Vector3 gravity_{0, 9.81, 0};
  std::vector<ImuInterval> intervals_;
  Random random_;
};

TEST_F(PreintegrationTest, AgreesWithThePathAndCorrectsForBiases) {
  MotionState wrong = MotionState::Zero();
  wrong.tail<6>() << 0.002, -0.003, 0.001, 0.05, -0.02, 0.04;
  for (const MotionState& integrated_with : {MotionState::Zero().eval(), wrong}) {
    const InertialError imu(Preintegration(intervals_, integrated_with, {}), StateAt(0.202),
                            StateAt(0.703), gravity_);
    EXPECT_LT(imu.error.norm(), 1e-4);
  }
  NavigationState state = StateAt(0.202);
  for (const ImuInterval& interval : intervals_) Propagate(interval, gravity_, state);
  EXPECT_LT(state.world_from_imu.Minus(path_(0.703)).norm(), 1e-4);
}

TEST_F(PreintegrationTest, CovarianceMatchesTheSpreadOfNoisyRuns) {
  const ImuCalibration noise{.gyroscope_noise_density = 2e-3, .accelerometer_noise_density = 1e-2};
  double normalized_error = 0;
  for (int run = 0; run < 200; ++run) {
    std::vector<ImuInterval> noisy = intervals_;
    for (ImuInterval& interval : noisy) {
      interval.angular_velocity +=
          RandomVector(random_, noise.gyroscope_noise_density / std::sqrt(interval.seconds));
      interval.acceleration +=
          RandomVector(random_, noise.accelerometer_noise_density / std::sqrt(interval.seconds));
    }
    Preintegration imu(noisy, MotionState::Zero(), noise);
    const MotionState error =
        InertialError(imu, StateAt(0.202), StateAt(0.703), gravity_).error.head<9>();
    ASSERT_TRUE(InvertPositiveDefinite(imu.covariance));
    normalized_error += error.dot(imu.covariance * error) / 200;
  }
  EXPECT_NEAR(normalized_error, 9, 1);
}

TEST_F(PreintegrationTest, CostJacobiansMatchFiniteDifferences) {
  const Preintegration imu(intervals_, MotionState::Zero(), {});
  const InertialCost factor(imu, Eigen::MatrixXd::Identity(15, 15), path_(0.2), path_(0.7),
                            RandomPose(random_, 0.1, 0.2));
  const Eigen::VectorXd mean = Eigen::VectorXd::Ones(12);
  const Eigen::MatrixXd whitening = Eigen::MatrixXd::Constant(12, 12, 0.5);
  const InertialPriorCost prior(mean, whitening);
  for (const ceres::CostFunction* cost :
       std::array<const ceres::CostFunction*, 2>{&factor, &prior}) {
    const std::vector<int32_t>& sizes = cost->parameter_block_sizes();
    std::array<std::array<double, 9>, 5> values{};
    std::array<std::array<double, 135>, 5> slopes{};
    std::array<double*, 5> blocks{};
    std::array<double*, 5> jacobians{};
    for (size_t b = 0; b < sizes.size(); ++b) {
      std::ranges::generate(values[b], [this] { return random_.Gaussian(0.2); });
      blocks[b] = values[b].data();
      jacobians[b] = slopes[b].data();
    }
    std::array<double, 15> here{};
    std::array<double, 15> there{};
    ASSERT_TRUE(cost->Evaluate(blocks.data(), here.data(), jacobians.data()));
    for (size_t b = 0; b < sizes.size(); ++b) {
      for (int k = 0; k < sizes[b]; ++k) {
        values[b][k] += 1e-7;
        cost->Evaluate(blocks.data(), there.data(), nullptr);
        values[b][k] -= 1e-7;
        for (int row = 0; row < cost->num_residuals(); ++row)
          EXPECT_NEAR((there[row] - here[row]) / 1e-7, slopes[b][row * sizes[b] + k], 1e-4);
      }
    }
  }
}

}  // namespace
}  // namespace reckon::testing
