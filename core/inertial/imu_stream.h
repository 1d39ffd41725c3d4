#pragma once

#include <optional>
#include <span>
#include <vector>

#include "reckon/core/inertial/acceleration_check.h"
#include "reckon/core/inertial/imu_clock.h"
#include "reckon/core/inertial/imu_monitor.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// A session's IMU samples, and the warnings about them.
class ImuStream {
 public:
  ImuStream(const ImuCalibration& calibration, double max_buffer_s)
      : time_offset_ns_(calibration.time_offset_ns),
        buffer_(calibration.time_offset_ns, max_buffer_s),
        monitor_(calibration),
        acceleration_(calibration),
        clock_(calibration) {}

  void Add(std::span<const ImuSample> samples);

  // Learns from a finished estimate, adds the warnings to it, and drops the samples that are
  // old and also before `needed_ns`.
  void Review(Estimate& estimate, int64_t needed_ns);

  // For a stream that starts again at any time.
  void Restart();

  const ImuBuffer& buffer() const { return buffer_; }
  const ImuMonitor& monitor() const { return monitor_; }
  const AccelerationCheck& acceleration() const { return acceleration_; }
  // The last Review moved the samples so far in time that what was built on them does not fit.
  bool clock_has_jumped() const { return clock_has_jumped_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(buffer_, monitor_, dropped_, has_covered_a_frame_, last_frame_, last_was_measured_,
            clock_, knows_clock_, clock_has_jumped_, acceleration_);
  }

 private:
  Warning MissingSamples(int64_t timestamp_ns) const;
  void FollowClock();
  // The likeliest cause for each sensor.
  std::vector<Warning> Faults() const;
  void ReportClock(Estimate& estimate) const;

  int64_t time_offset_ns_;

  ImuBuffer buffer_;
  ImuMonitor monitor_;
  AccelerationCheck acceleration_;
  ImuClock clock_;
  bool knows_clock_ = false;
  bool clock_has_jumped_ = false;
  int64_t dropped_ = 0;
  bool has_covered_a_frame_ = false;
  std::optional<StampedPose> last_frame_;
  bool last_was_measured_ = false;
};

}  // namespace reckon
