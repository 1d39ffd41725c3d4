#pragma once

#include "reckon/core/geometry/persist.h"

// What formats 1 and 2 stored of an IMU.
namespace reckon::legacy {

using Vector9 = Eigen::Matrix<double, 9, 1>;
using Matrix9 = Eigen::Matrix<double, 9, 9>;
using Matrix96 = Eigen::Matrix<double, 9, 6>;

struct ImuSample {
  int64_t timestamp_ns = 0;
  Vector3 angular_velocity = Vector3::Zero();
  Vector3 acceleration = Vector3::Zero();

  void Persist(Archive& archive) { archive(timestamp_ns, angular_velocity, acceleration); }
};

struct ImuInterval {
  double seconds = 0;
  Vector3 angular_velocity = Vector3::Zero();
  Vector3 acceleration = Vector3::Zero();

  void Persist(Archive& archive) { archive(seconds, angular_velocity, acceleration); }
};

struct ImuBuffer {
  std::vector<ImuSample> samples;
  // From format 2 on.
  int64_t clock_error_ns = 0;

  void Persist(Archive& archive) {
    archive(samples);
    if (archive.version() >= 2) archive(clock_error_ns);
  }
};

struct ImuMonitorStep {
  double seconds = 0;
  Vector3 gyroscope_rate = Vector3::Zero();
  Vector3 seen_rate = Vector3::Zero();
  Vector3 force = Vector3::Zero();
  // From format 2 on.
  Vector3 velocity = Vector3::Zero();

  void Persist(Archive& archive) {
    archive(seconds, gyroscope_rate, seen_rate, force);
    if (archive.version() >= 2) archive(velocity);
  }
};

struct ImuMonitor {
  std::vector<ImuMonitorStep> steps;
  int32_t gyroscope_fault = 0;
  int32_t accelerometer_fault = 0;
  std::array<Vector3, 2> slow_force = {Vector3::Zero(), Vector3::Zero()};
  double seconds = 0;
  // From format 2 on.
  bool gyroscope_is_proven = false;
  bool is_negated = false;
  uint64_t unbroken_steps = 0;

  void Persist(Archive& archive) {
    archive(steps, gyroscope_fault, accelerometer_fault, slow_force, seconds);
    if (archive.version() >= 2) archive(gyroscope_is_proven, is_negated, unbroken_steps);
  }
};

struct ImuClockStep {
  int64_t from_ns = 0;
  int64_t to_ns = 0;
  Vector3 turn = Vector3::Zero();

  void Persist(Archive& archive) { archive(from_ns, to_ns, turn); }
};

struct ImuClockSums {
  double squares = 0;
  Vector3 by_seconds = Vector3::Zero();

  void Persist(Archive& archive) { archive(squares, by_seconds); }
};

struct ImuClock {
  std::vector<ImuClockStep> waiting;
  std::array<ImuClockSums, 45> mismatches{};
  ImuClockSums turns;
  double seconds2 = 0;
  double count = 0;

  void Persist(Archive& archive) { archive(waiting, mismatches, turns, seconds2, count); }
};

struct ImuStream {
  ImuBuffer buffer;
  ImuMonitor monitor;
  int64_t dropped = 0;
  bool has_covered_a_frame = false;
  std::optional<StampedPose> last_frame;
  bool last_was_measured = false;
  // From format 2 on.
  ImuClock clock;
  bool knows_clock = false;
  bool clock_has_jumped = false;

  void Persist(Archive& archive) {
    archive(buffer, monitor, dropped, has_covered_a_frame, last_frame, last_was_measured);
    if (archive.version() >= 2) archive(clock, knows_clock, clock_has_jumped);
  }
};

struct Gyroscope {
  Vector3 bias = Vector3::Zero();
  double bias_variance = 0;

  void Persist(Archive& archive) { archive(bias, bias_variance); }
};

struct Preintegration {
  double seconds = 0;
  Vector6 biases = Vector6::Zero();
  Matrix3 rotation = Matrix3::Zero();
  Vector3 position = Vector3::Zero();
  Vector3 velocity = Vector3::Zero();
  Matrix96 by_biases = Matrix96::Zero();
  Matrix9 covariance = Matrix9::Zero();

  void Persist(Archive& archive) {
    archive(seconds, biases, rotation, position, velocity, by_biases, covariance);
  }
};

struct InertialFactor {
  Preintegration imu;
  Matrix6 pose_covariance = Matrix6::Zero();

  void Persist(Archive& archive) { archive(imu, pose_covariance); }
};

struct InertialWindow {
  std::vector<Vector9> states;
  std::vector<InertialFactor> factors;
  Vector3 gravity = Vector3::Zero();
  Eigen::VectorXd prior_mean;
  Eigen::MatrixXd prior_whitening;
  double chain_seconds = 0;

  void Persist(Archive& archive) {
    archive(states, factors, gravity, prior_mean, prior_whitening, chain_seconds);
  }
};

struct NavigationState {
  Rigid world_from_imu;
  Vector9 motion = Vector9::Zero();

  void Persist(Archive& archive) { archive(world_from_imu, motion); }
};

struct InertialFusion {
  InertialWindow window;
  std::optional<std::vector<ImuInterval>> since_keyframe;
  Matrix6 keyframe_covariance = Matrix6::Zero();
  bool has_say = false;
  bool knows_gravity = false;
  int32_t disagreements = 0;
  bool misfit = false;
  std::optional<std::pair<NavigationState, ImuInterval>> now;
  // From format 2 on.
  Matrix6 pose_covariance = Matrix6::Zero();

  void Persist(Archive& archive) {
    archive(window, since_keyframe, keyframe_covariance, has_say, knows_gravity, disagreements,
            misfit, now);
    if (archive.version() >= 2) archive(pose_covariance);
  }
};

}  // namespace reckon::legacy
