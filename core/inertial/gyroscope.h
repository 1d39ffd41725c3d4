#pragma once

#include <span>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

// Predicts a camera's rotation from a gyroscope, and learns the bias from what vision then
// measures.
class Gyroscope {
 public:
  explicit Gyroscope(const ImuCalibration& calibration)
      : camera_from_imu_(calibration.camera_from_imu.rotation),
        random_walk_(calibration.gyroscope_random_walk) {}

  // before_from_after, of the camera. While the bias is unknown and could explain their difference,
  // `expected` is the better guess and is returned.
  Matrix3 Predict(std::span<const ImuInterval> intervals, const Matrix3& expected) const;
  // `seen` is the same rotation as measured by vision.
  void Learn(std::span<const ImuInterval> intervals, const Matrix3& seen);

  // In the IMU's frame; empty until it is known to a few thousandths of a radian a second.
  std::optional<Vector3> bias() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(bias_, bias_variance_);
  }

 private:
  Matrix3 Turn(std::span<const ImuInterval> intervals) const;

  Matrix3 camera_from_imu_;
  double random_walk_;
  Vector3 bias_ = Vector3::Zero();
  double bias_variance_ = 0.01;
};

}  // namespace reckon
