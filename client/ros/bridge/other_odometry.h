#pragma once

#include <deque>
#include <mutex>

#include "reckon/client/ros/odometry_output.h"

namespace reckon::ros {

// The recent transforms from odom to the base that a robot's own filter has published. Thread-safe.
class OtherOdometry {
 public:
  explicit OtherOdometry(OutputOptions options) : options_(std::move(options)) {}

  // A message of /tf.
  void Add(const std::string& message);
  // Empty if none is near that time.
  std::optional<Rigid> At(int64_t stamp_ns) const;

 private:
  const OutputOptions options_;
  mutable std::mutex mutex_;
  std::deque<StampedPose> poses_;
};

}  // namespace reckon::ros
