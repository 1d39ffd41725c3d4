#pragma once

#include "reckon/core/inertial/preintegration.h"

namespace reckon {

// What an IMU adds to a keyframe's state. Lengths are in the map's unit, and not in metres: then
// the factor is linear in the scale, so it needs no first guess and no linearisation is locked in.
struct ImuState {
  // The first nine are each keyframe's own, and the others are shared by all.
  enum Index {
    // Of the IMU, in the world.
    kVelocity = 0,
    kGyroscopeBias = 3,
    kAccelerometerBias = 6,
    kGravity = 9,
    // One metre, in the map's unit.
    kMetre = 12,
    // In seconds: how far the IMU's clock is ahead of where its calibration puts it.
    kClockError = 13,
    kSize = 14
  };
  static constexpr int kOwn = kGravity;
  static constexpr int kShared = kSize - kOwn;
  using Vector = Eigen::Matrix<double, kSize, 1>;
  using Matrix = Eigen::Matrix<double, kSize, kSize>;

  Vector3 velocity() const { return values.segment<3>(kVelocity); }
  Vector3 gyroscope_bias() const { return values.segment<3>(kGyroscopeBias); }
  Vector3 accelerometer_bias() const { return values.segment<3>(kAccelerometerBias); }
  Vector3 gravity() const { return values.segment<3>(kGravity); }
  double metre() const { return values[kMetre]; }
  double clock_error_s() const { return values[kClockError]; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(values);
  }

  Vector values = Vector::Zero();
};

// A camera's pose with the state of its IMU.
struct NavigationState {
  Rigid world_from_camera;
  ImuState imu;
};

// Where the readings lead from a state.
NavigationState Propagate(const NavigationState& first, const Preintegration& readings,
                          const Rigid& camera_from_imu);

// How far two states are from what the readings say, and then the changes of the biases. The shared
// values are the first's.
struct ImuFactor {
  // The columns of the Jacobian. Poses move by Rigid::Plus.
  enum Column {
    kFirstPose = 0,
    kSecondPose = 6,
    kFirstState = 12,
    kSecondState = kFirstState + static_cast<int>(ImuState::kSize),
    kColumns = kSecondState + ImuState::kOwn
  };
  static constexpr int kRows = 15;
  using Covariance = Eigen::Matrix<double, kRows, kRows>;

  ImuFactor(const NavigationState& first, const NavigationState& second,
            const Preintegration& readings, const Rigid& camera_from_imu);

  // Of the error, where one metre is about so many units.
  static Covariance Noise(const Preintegration& readings, const ImuCalibration& imu, double metre);

  Eigen::Matrix<double, kRows, 1> error;
  Eigen::Matrix<double, kRows, kColumns> jacobian = decltype(jacobian)::Zero();
};

}  // namespace reckon
