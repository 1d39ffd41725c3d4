#pragma once

#include <deque>
#include <optional>
#include <span>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

enum class ImuFault {
  kNone,
  kAccelerationInG,
  kGravityRemoved,
  kRatesInDegrees,
  kExtrinsicRotation,
  kDisagrees
};

// Compares the IMU with the rotations that vision measured over the last seconds, to find the
// mistakes that people make with units and frames. It needs no metric scale.
class ImuMonitor {
 public:
  explicit ImuMonitor(const ImuCalibration& calibration)
      : camera_from_imu_(calibration.camera_from_imu.rotation) {}

  // `intervals` lead from one measured world_from_camera rotation to the next.
  void Add(std::span<const ImuInterval> intervals, const Matrix3& before, const Matrix3& after);

  ImuFault gyroscope_fault() const { return gyroscope_fault_; }
  ImuFault accelerometer_fault() const { return accelerometer_fault_; }

  // In the world, from the mean force: a hand-held camera does not keep accelerating. Empty until
  // known.
  std::optional<Vector3> gravity() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(steps_, gyroscope_fault_, accelerometer_fault_, slow_force_, seconds_);
  }

 private:
  // Means over one frame interval. The rates are in the camera's frame, and the force in the world.
  struct Step {
    double seconds = 0;
    Vector3 gyroscope_rate = Vector3::Zero();
    Vector3 seen_rate = Vector3::Zero();
    Vector3 force = Vector3::Zero();

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(seconds, gyroscope_rate, seen_rate, force);
    }
  };

  ImuFault JudgeGyroscope(const Step& mean) const;
  ImuFault JudgeAccelerometer(const Step& mean) const;

  Matrix3 camera_from_imu_;
  std::deque<Step> steps_;
  ImuFault gyroscope_fault_ = ImuFault::kNone;
  ImuFault accelerometer_fault_ = ImuFault::kNone;
  // The force, low-passed twice.
  std::array<Vector3, 2> slow_force_{Vector3::Zero(), Vector3::Zero()};
  double seconds_ = 0;
};

}  // namespace reckon
