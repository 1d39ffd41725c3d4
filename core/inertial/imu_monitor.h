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
  kDisagrees,
  kAccelerationNegated,
  kStabilized
};

// Compares the IMU with the rotations that vision measured over the last seconds, to find the
// mistakes that people make with units and frames. It needs no metric scale.
class ImuMonitor {
 public:
  explicit ImuMonitor(const ImuCalibration& calibration)
      : camera_from_imu_(calibration.camera_from_imu.rotation),
        lever_m_(calibration.camera_from_imu.translation.norm()) {}

  // `intervals` lead from one measured world_from_camera to the next.
  void Add(std::span<const ImuInterval> intervals, const Rigid& before, const Rigid& after);
  // The next step does not start where the last ended.
  void NoteGap() { unbroken_steps_ = 0; }
  // Drops the evidence and the verdict on the gyroscope, for samples whose times have been
  // corrected.
  void JudgeAfresh();

  // It has followed vision through turns that would have shown a wrong unit or axis.
  bool gyroscope_is_proven() const { return gyroscope_is_proven_; }
  ImuFault gyroscope_fault() const { return gyroscope_fault_; }
  ImuFault accelerometer_fault() const { return accelerometer_fault_; }

  // In the world, from the mean force: a hand-held camera does not keep accelerating. Empty until
  // known.
  std::optional<Vector3> gravity() const;
  // Of its direction, in radians.
  double gravity_sigma() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(steps_, gyroscope_fault_, accelerometer_fault_, slow_force_, seconds_,
            gyroscope_is_proven_, is_negated_, unbroken_steps_);
    archive.Require(unbroken_steps_ <= steps_.size());
  }

 private:
  // Means over one frame interval. The rates are in the camera's frame, and the force and
  // vision's velocity, in its own unit, in the world.
  struct Step {
    double seconds = 0;
    Vector3 gyroscope_rate = Vector3::Zero();
    Vector3 seen_rate = Vector3::Zero();
    Vector3 force = Vector3::Zero();
    Vector3 velocity = Vector3::Zero();

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(seconds, gyroscope_rate, seen_rate, force, velocity);
    }
  };

  ImuFault JudgeGyroscope(const Step& mean);
  void JudgeSign();
  ImuFault JudgeAccelerometer(const Step& mean) const;

  Matrix3 camera_from_imu_;
  double lever_m_;
  std::deque<Step> steps_;
  uint64_t unbroken_steps_ = 0;
  bool gyroscope_is_proven_ = false;
  bool is_negated_ = false;
  ImuFault gyroscope_fault_ = ImuFault::kNone;
  ImuFault accelerometer_fault_ = ImuFault::kNone;
  // The force, low-passed twice.
  std::array<Vector3, 2> slow_force_{Vector3::Zero(), Vector3::Zero()};
  double seconds_ = 0;
};

}  // namespace reckon
