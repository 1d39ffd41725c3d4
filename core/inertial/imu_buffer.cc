#include "reckon/core/inertial/imu_buffer.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// A few missing samples are bridged. The last reading is held a little, for samples that run late.
constexpr double kMaxGapS = 0.055;
constexpr double kMaxHoldS = 0.021;
constexpr double kMaxRateHz = 4000;
constexpr double kLargestReading = 1e6;

}  // namespace

absl::Status ImuBuffer::Check(std::span<const ImuSample> samples) {
  for (size_t i = 0; i < samples.size(); ++i) {
    const bool rate_ok = samples[i].angular_velocity.norm() < kLargestReading;
    if (rate_ok && samples[i].acceleration.norm() < kLargestReading) continue;
    return FieldError(
        absl::StrCat("samples[", i, "].", rate_ok ? "acceleration" : "angular_velocity"),
        "is NaN, infinite or absurdly large");
  }
  return absl::OkStatus();
}

int ImuBuffer::Add(std::span<const ImuSample> samples) {
  int dropped = 0;
  for (ImuSample sample : samples) {
    const bool overflows =
        __builtin_sub_overflow(sample.timestamp_ns, time_offset_ns_, &sample.timestamp_ns) ||
        __builtin_sub_overflow(sample.timestamp_ns, clock_error_ns_, &sample.timestamp_ns);
    // One wild timestamp, or a clock that was set back, must not block every later sample.
    while (!overflows && !samples_.empty() &&
           SecondsBetween(sample.timestamp_ns, samples_.back().timestamp_ns) > max_seconds_)
      samples_.pop_back();
    if (overflows || (!samples_.empty() && sample.timestamp_ns <= samples_.back().timestamp_ns)) {
      ++dropped;
      continue;
    }
    samples_.push_back(sample);
    while (SecondsBetween(samples_.front().timestamp_ns, sample.timestamp_ns) > max_seconds_ ||
           static_cast<double>(samples_.size()) > kMaxRateHz * max_seconds_) {
      samples_.pop_front();
    }
  }
  return dropped;
}

std::vector<ImuInterval> ImuBuffer::Between(int64_t from_ns, int64_t to_ns) const {
  std::vector<ImuInterval> intervals;
  if (samples_.empty()) return intervals;
  auto next = std::ranges::upper_bound(samples_, from_ns, {}, &ImuSample::timestamp_ns);
  for (int64_t start = from_ns; start < to_ns; ++next) {
    const ImuSample& before = next == samples_.begin() ? *next : *(next - 1);
    const ImuSample& after = next == samples_.end() ? before : *next;
    const int64_t end = next == samples_.end() ? to_ns : std::min(after.timestamp_ns, to_ns);
    const double span = SecondsBetween(before.timestamp_ns, after.timestamp_ns);
    const double held = std::max(SecondsBetween(start, before.timestamp_ns),
                                 SecondsBetween(after.timestamp_ns, end));
    if (span > kMaxGapS || held > kMaxHoldS) return {};
    const double seconds = SecondsBetween(start, end);
    const double share =
        span > 0 ? (SecondsBetween(before.timestamp_ns, start) + seconds / 2) / span : 0;
    intervals.push_back(
        {seconds,
         before.angular_velocity + share * (after.angular_velocity - before.angular_velocity),
         before.acceleration + share * (after.acceleration - before.acceleration)});
    start = end;
    if (next == samples_.end()) break;
  }
  return intervals;
}

void ImuBuffer::SetClockError(int64_t error_ns) {
  const int64_t change = error_ns - clock_error_ns_;
  clock_error_ns_ = error_ns;
  bool overflows = false;
  for (ImuSample& sample : samples_)
    overflows |= __builtin_sub_overflow(sample.timestamp_ns, change, &sample.timestamp_ns);
  if (overflows) Clear();
}

void ImuBuffer::DropBefore(int64_t timestamp_ns) {
  while (samples_.size() > 1 && samples_[1].timestamp_ns <= timestamp_ns) samples_.pop_front();
}

}  // namespace reckon
