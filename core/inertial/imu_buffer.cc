#include "reckon/core/inertial/imu_buffer.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// A few missing samples are bridged. The last reading is held a little, for samples that run late.
constexpr double kMaxGapS = 0.055;
constexpr double kMaxHoldS = 0.021;
// For a slow IMU both follow its rate, down to a little under 10 Hz.
constexpr double kLongestSpacingS = 0.125;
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

// Either the samples after `timestamp_ns` were stamped ahead, or this one comes late. They are
// taken to be wrong if they cover less time than they would block.
int ImuBuffer::DropAheadOf(int64_t timestamp_ns, std::optional<int64_t> frame_ns) {
  const auto ahead = std::ranges::lower_bound(samples_, timestamp_ns, {}, &ImuSample::timestamp_ns);
  if (ahead == samples_.end() || (frame_ns && ahead->timestamp_ns <= *frame_ns)) return 0;
  const auto count = static_cast<int>(samples_.end() - ahead);
  const double covered_s = std::min(
      SecondsBetween(ahead->timestamp_ns, samples_.back().timestamp_ns), kMaxGapS * (count - 1));
  if (SecondsBetween(timestamp_ns, ahead->timestamp_ns) <= std::max(covered_s, kMaxGapS)) return 0;
  samples_.erase(ahead, samples_.end());
  return count;
}

// Age counts from the newest sample only if that is near most others, so that a few wild timestamps
// do not push the good samples out.
void ImuBuffer::Trim() {
  const auto is_old = [this](size_t index) {
    return SecondsBetween(samples_[index].timestamp_ns, samples_.back().timestamp_ns) >
           max_seconds_;
  };
  while ((is_old(0) && !is_old(samples_.size() / 2)) ||
         static_cast<double>(samples_.size()) > std::max(1.0, kMaxRateHz * max_seconds_))
    samples_.pop_front();
}

int ImuBuffer::Add(std::span<const ImuSample> samples, std::optional<int64_t> frame_ns) {
  const auto on_camera_clock = [&](size_t index) -> std::optional<int64_t> {
    int64_t time_ns = 0;
    if (index >= samples.size() ||
        __builtin_sub_overflow(samples[index].timestamp_ns, time_offset_ns_, &time_ns) ||
        __builtin_sub_overflow(time_ns, clock_error_ns_, &time_ns))
      return std::nullopt;
    return time_ns;
  };
  const auto is_newest = [this](std::optional<int64_t> time_ns) {
    return time_ns && (samples_.empty() || *time_ns > samples_.back().timestamp_ns);
  };
  int dropped = 0;
  for (size_t i = 0; i < samples.size(); ++i) {
    const std::optional<int64_t> time_ns = on_camera_clock(i);
    // If the next sample goes on from the newest, this one alone is at fault.
    if (time_ns && !is_newest(time_ns) && !is_newest(on_camera_clock(i + 1)))
      dropped += DropAheadOf(*time_ns, frame_ns);
    if (!is_newest(time_ns)) {
      ++dropped;
      continue;
    }
    samples_.emplace_back(samples[i]).timestamp_ns = *time_ns;
    Trim();
  }
  return dropped;
}

// The median of the latest few.
double ImuBuffer::UsualSpacing() const {
  constexpr size_t kSpacings = 9;
  std::vector<double> spacings;
  for (size_t i = samples_.size() - 1; i > 0 && spacings.size() < kSpacings; --i)
    spacings.push_back(SecondsBetween(samples_[i - 1].timestamp_ns, samples_[i].timestamp_ns));
  const double usual = RoughMedian(spacings);
  return usual <= kLongestSpacingS ? usual : 0;
}

std::vector<ImuInterval> ImuBuffer::Between(int64_t from_ns, int64_t to_ns) const {
  std::vector<ImuInterval> intervals;
  if (samples_.empty()) return intervals;
  const double usual = UsualSpacing();
  auto next = std::ranges::upper_bound(samples_, from_ns, {}, &ImuSample::timestamp_ns);
  for (int64_t start = from_ns; start < to_ns; ++next) {
    const ImuSample& before = next == samples_.begin() ? *next : *(next - 1);
    const ImuSample& after = next == samples_.end() ? before : *next;
    const int64_t end = next == samples_.end() ? to_ns : std::min(after.timestamp_ns, to_ns);
    const double span = SecondsBetween(before.timestamp_ns, after.timestamp_ns);
    const double held = std::max(SecondsBetween(start, before.timestamp_ns),
                                 SecondsBetween(after.timestamp_ns, end));
    if (span > std::max(kMaxGapS, 2.5 * usual) || held > std::max(kMaxHoldS, 1.1 * usual))
      return {};
    const double seconds = SecondsBetween(start, end);
    const double share =
        span > 0 ? (SecondsBetween(before.timestamp_ns, start) + seconds / 2) / span : 0;
    intervals.push_back(
        {seconds,
         before.angular_velocity + share * (after.angular_velocity - before.angular_velocity),
         before.acceleration + share * (after.acceleration - before.acceleration),
         span > 0 ? span : usual});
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
