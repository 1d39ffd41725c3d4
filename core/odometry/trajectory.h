#pragma once

#include <cstdint>
#include <optional>

#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// The poses as replied: keeps the epoch, and derives each frame's motion from the last reply.
class Trajectory {
 public:
  // Completes an estimate whose state and pose are set. `covariance` is that of the pose against
  // the pipeline's map. A pose that is not finite becomes a loss.
  void Append(const Matrix6& covariance, Estimate& estimate);

  // The next measured pose is joined to the last by a guess, and so starts an epoch.
  void Break() { broken_ = has_measured_; }

  // Lengths from the last pose on are in a unit that is smaller by this factor.
  void Scale(double factor) { ScaleLengths(factor, last_covariance_); }

  // Also allows any next timestamp.
  void Restart();

  const Rigid& last_pose() const { return last_pose_; }
  std::optional<int64_t> last_timestamp_ns() const { return last_timestamp_ns_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(last_pose_, last_covariance_, last_timestamp_ns_, epoch_, has_measured_, broken_);
  }

 private:
  Rigid last_pose_;
  Matrix6 last_covariance_ = Matrix6::Zero();
  std::optional<int64_t> last_timestamp_ns_;
  uint32_t epoch_ = 0;
  bool has_measured_ = false;

  bool broken_ = false;
};

}  // namespace reckon
