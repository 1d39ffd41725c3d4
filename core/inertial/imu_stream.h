#pragma once

#include <optional>
#include <span>
#include <vector>

#include "reckon/core/inertial/imu_monitor.h"
#include "reckon/core/pipelines/estimate.h"

namespace reckon {

// A session's IMU samples, and the warnings about them.
class ImuStream {
 public:
  ImuStream(const ImuCalibration& calibration, double max_buffer_s)
      : buffer_(calibration.time_offset_ns, max_buffer_s), monitor_(calibration) {}

  void Add(std::span<const ImuSample> samples) { dropped_ += buffer_.Add(samples); }

  // Learns from a finished estimate, adds the warnings to it, and drops the samples before
  // `needed_ns`.
  void Review(Estimate& estimate, int64_t needed_ns);

  // For a stream that starts again at any time.
  void Restart();

  const ImuBuffer& buffer() const { return buffer_; }
  const ImuMonitor& monitor() const { return monitor_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(buffer_, monitor_, dropped_, has_covered_a_frame_, last_frame_, last_was_measured_);
  }

 private:
  Warning MissingSamples(int64_t timestamp_ns) const;

  ImuBuffer buffer_;
  ImuMonitor monitor_;
  int64_t dropped_ = 0;
  bool has_covered_a_frame_ = false;
  std::optional<StampedPose> last_frame_;
  bool last_was_measured_ = false;
};

}  // namespace reckon
