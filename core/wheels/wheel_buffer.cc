#include "reckon/core/wheels/wheel_buffer.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// m/s, and rad/s with room for rates in degrees, which the monitor names better.
constexpr double kMaxSpeed = 500;
constexpr double kMaxYawRate = 2000;
// Speeds change too much between samples that are further apart. Beyond the first and the last, a
// sample holds for half as long.
constexpr double kMaxSpacingS = 0.6;
// The spacing that a sample is taken to have where it is held.
constexpr double kHeldSpacingS = 0.1;
constexpr double kStandingSpeed = 1e-4;

absl::Status CheckValue(const char* field, double value, double limit, const char* unit) {
  if (std::abs(value) <= limit) return absl::OkStatus();
  return FieldError(field, absl::StrCat(value, " is not plausible: give it in ", unit));
}

absl::Status CheckSample(const WheelSample& sample, const WheelSample* before) {
  RECKON_RETURN_IF_ERROR(CheckValue("speed", sample.speed, kMaxSpeed, "m/s"));
  RECKON_RETURN_IF_ERROR(
      CheckValue("sideways_speed", sample.sideways_speed.value_or(0), kMaxSpeed, "m/s"));
  RECKON_RETURN_IF_ERROR(CheckValue("yaw_rate", sample.yaw_rate.value_or(0), kMaxYawRate, "rad/s"));
  if (before == nullptr || sample.timestamp_ns > before->timestamp_ns) return absl::OkStatus();
  return FieldError("timestamp_ns",
                    absl::StrCat(sample.timestamp_ns, " is not later than the previous sample's ",
                                 before->timestamp_ns),
                    absl::StatusCode::kOutOfRange);
}

bool Stands(const WheelSample& sample) {
  return std::hypot(sample.speed, sample.sideways_speed.value_or(0)) < kStandingSpeed;
}

// Adds a share of a value to a mean, which is unknown once any of its values is.
void AddShare(double share, const std::optional<double>& value, std::optional<double>& mean) {
  mean = mean && value ? std::optional(*mean + share * *value) : std::nullopt;
}

}  // namespace

absl::Status WheelBuffer::Add(std::span<const WheelSample> samples) {
  const WheelSample* before = samples_.empty() ? nullptr : &samples_.back();
  for (size_t i = 0; i < samples.size(); before = &samples[i++]) {
    if (const absl::Status status = CheckSample(samples[i], before); !status.ok())
      return WithinField(absl::StrCat("samples[", i, "]"), status);
  }
  for (const WheelSample& sample : samples) {
    if (samples_.size() == kMaxSamples) samples_.pop_front();
    samples_.push_back(sample);
  }
  return absl::OkStatus();
}

std::optional<WheelTravel> WheelBuffer::Between(int64_t from_ns, int64_t to_ns) const {
  if (samples_.empty() ||
      SecondsBetween(from_ns, samples_.front().timestamp_ns) > kMaxSpacingS / 2 ||
      SecondsBetween(samples_.back().timestamp_ns, to_ns) > kMaxSpacingS / 2)
    return std::nullopt;
  WheelTravel travel{SecondsBetween(from_ns, to_ns), 0, 0, 0, 0, true};
  auto next = std::ranges::upper_bound(samples_, from_ns, {}, &WheelSample::timestamp_ns);
  for (int64_t start_ns = from_ns; start_ns < to_ns;) {
    const WheelSample& before = next == samples_.begin() ? *next : *std::prev(next);
    const WheelSample& after = next == samples_.end() ? before : *next;
    const int64_t end_ns = next == samples_.end() ? to_ns : std::min(to_ns, next++->timestamp_ns);
    const double spacing_s = SecondsBetween(before.timestamp_ns, after.timestamp_ns);
    if (spacing_s > kMaxSpacingS) return std::nullopt;
    const double seconds = SecondsBetween(start_ns, end_ns);
    const double late =
        spacing_s > 0 ? (SecondsBetween(before.timestamp_ns, start_ns) + seconds / 2) / spacing_s
                      : 0;
    for (const auto& [sample, weight] : {std::pair{&before, 1 - late}, {&after, late}}) {
      const double share = weight * seconds / travel.seconds;
      travel.speed += share * sample->speed;
      AddShare(share, sample->sideways_speed, travel.sideways_speed);
      AddShare(share, sample->yaw_rate, travel.yaw_rate);
      travel.stands = travel.stands && Stands(*sample);
    }
    travel.samples += seconds / (spacing_s > 0 ? spacing_s : kHeldSpacingS);
    start_ns = end_ns;
  }
  return travel;
}

void WheelBuffer::DropBefore(int64_t timestamp_ns) {
  while (samples_.size() > 1 && samples_[1].timestamp_ns <= timestamp_ns) samples_.pop_front();
}

std::optional<int64_t> WheelBuffer::first_ns() const {
  if (samples_.empty()) return std::nullopt;
  return samples_.front().timestamp_ns;
}

void Persist(Archive& archive, WheelSample& sample) {
  archive(sample.timestamp_ns, sample.speed, sample.sideways_speed, sample.yaw_rate);
}

void WheelBuffer::Persist(Archive& archive) {
  archive(samples_);
  archive.Require(samples_.size() <= kMaxSamples &&
                  std::ranges::is_sorted(samples_, {}, &WheelSample::timestamp_ns));
}

}  // namespace reckon
