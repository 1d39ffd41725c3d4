#pragma once

#include <cstdint>
#include <vector>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// Predicts a pose from the last twenty: constant acceleration in the world and a constant rate of
// turn. While the camera keeps moving along one of its own axes, as on a car, so does the
// prediction.
class MotionModel {
 public:
  // Timestamps must increase.
  void Add(const StampedPose& pose);

  // Moves the newest pose to where refinement put it, and the others with it.
  void CorrectNewest(const Rigid& world_from_camera);

  void Scale(double factor) { ScaleAboutLast(factor, poses_); }
  void Clear() { poses_.clear(); }
  int size() const { return static_cast<int>(poses_.size()); }

  // These need a pose.
  const StampedPose& newest() const { return poses_.back(); }
  Rigid Predict(int64_t timestamp_ns) const;

  // The shortest time between two poses so far, over the time since the newest. At most 1.
  double ShareOfShortestInterval(int64_t timestamp_ns) const;

  // How wrong a prediction this far ahead may be, as the covariance of a step in Rigid::Plus.
  static Matrix6 Uncertainty(double seconds);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(poses_);
    archive.Require(poses_.size() <= kWindow);
  }

 private:
  static constexpr size_t kWindow = 20;

  std::vector<StampedPose> poses_;
};

}  // namespace reckon
