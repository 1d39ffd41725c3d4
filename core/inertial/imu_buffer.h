#pragma once

#include <algorithm>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "reckon/core/geometry/rig.h"

namespace reckon {

// rad/s: no working gyroscope has a larger bias.
inline constexpr double kMaxGyroscopeBias = 0.3;

// A stretch of time over which the IMU's reading is taken as constant.
struct ImuInterval {
  double seconds = 0;
  Vector3 angular_velocity = Vector3::Zero();
  Vector3 acceleration = Vector3::Zero();
  // Between the two samples that it lies between.
  double spacing_s = 0;
};

inline double SecondsOf(std::span<const ImuInterval> intervals) {
  double seconds = 0;
  for (const ImuInterval& interval : intervals) seconds += interval.seconds;
  return seconds;
}

// The samples that frames have yet to use, in order and on the camera's clock.
class ImuBuffer {
 public:
  // It holds no more samples than this rate gives in its time.
  static constexpr double kMaxRateHz = 4000;

  ImuBuffer(int64_t time_offset_ns, double max_seconds)
      : time_offset_ns_(time_offset_ns), max_seconds_(max_seconds) {}

  // The error names a sample that is not finite or absurdly large.
  static absl::Status Check(std::span<const ImuSample> samples);

  // Returns how many were dropped: for not being later than the one before, or for a timestamp that
  // later ones show to be far ahead. Those up to `frame_ns` are in use, and stay.
  int Add(std::span<const ImuSample> samples, std::optional<int64_t> frame_ns = std::nullopt);

  // The intervals from one time to a later one. Empty if the samples leave a gap there.
  std::vector<ImuInterval> Between(int64_t from_ns, int64_t to_ns) const;

  // Takes the IMU's clock to be this much further ahead than its calibration says, for the samples
  // that are here and those to come.
  void SetClockError(int64_t error_ns);
  int64_t clock_error_ns() const { return clock_error_ns_; }

  // Drops the samples that no interval from `timestamp_ns` on needs.
  void DropBefore(int64_t timestamp_ns);

  void Clear() { samples_.clear(); }
  const std::deque<ImuSample>& samples() const { return samples_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(samples_, clock_error_ns_);
    archive.Require(clock_error_ns_ > -1'000'000'000 && clock_error_ns_ < 1'000'000'000);
    archive.Require(std::ranges::is_sorted(samples_, {}, &ImuSample::timestamp_ns));
  }

 private:
  int DropAheadOf(int64_t timestamp_ns, std::optional<int64_t> frame_ns);
  void Trim();
  double UsualSpacing() const;

  int64_t time_offset_ns_;
  double max_seconds_;
  int64_t clock_error_ns_ = 0;
  std::deque<ImuSample> samples_;
};

}  // namespace reckon
