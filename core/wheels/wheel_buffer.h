#pragma once

#include <deque>
#include <optional>
#include <span>

#include "absl/status/status.h"
#include "reckon/core/geometry/rig.h"

namespace reckon {

class Archive;

// What the wheels read over a stretch of time, as means.
struct WheelTravel {
  double seconds = 0;
  double speed = 0;
  std::optional<double> sideways_speed;
  std::optional<double> yaw_rate;
  // How many samples went into that. Less than one where one serves several stretches.
  double samples = 0;
  // No sample shows any speed.
  bool stands = false;
};

// The samples that frames have yet to use.
class WheelBuffer {
 public:
  // A minute at 1 kHz. Beyond it the oldest go, and the frames that lack them say so.
  static constexpr size_t kMaxSamples = 60'000;

  // All or nothing. The error names a sample that is not finite, absurdly large or out of order.
  absl::Status Add(std::span<const WheelSample> samples);

  // From one time to a later one. Empty if the samples leave a gap there.
  std::optional<WheelTravel> Between(int64_t from_ns, int64_t to_ns) const;

  // Drops the samples that no stretch from `timestamp_ns` on needs.
  void DropBefore(int64_t timestamp_ns);
  void Clear() { samples_.clear(); }
  // Empty without samples.
  std::optional<int64_t> first_ns() const;

  void Persist(Archive& archive);

 private:
  std::deque<WheelSample> samples_;
};

}  // namespace reckon
