#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

namespace reckon::live {

// Gives a source's frames times that rise, also across connections and jumps of its own clock.
class FrameClock {
 public:
  // With a rate, frames are counted, and their stamps are not used.
  explicit FrameClock(std::optional<double> rate_hz) : rate_hz_(rate_hz) {}

  // Frames keep the distances of their stamps, from the `arrival_ns` of a connection's first. One
  // without a stamp is at its arrival.
  int64_t TimeOf(std::optional<int64_t> stamp_ns, int64_t arrival_ns) {
    if (rate_hz_) stamp_ns = std::llround(1e9 * static_cast<double>(frames_++) / *rate_hz_);
    const int64_t unstamped_ns =
        last_ns_ ? std::max(arrival_ns, *last_ns_ + kMinStepNs) : arrival_ns;
    if (stamp_ns && (!offset_ns_ || *stamp_ns + *offset_ns_ <= last_ns_))
      offset_ns_ = unstamped_ns - *stamp_ns;
    last_ns_ = stamp_ns ? *stamp_ns + *offset_ns_ : unstamped_ns;
    return *last_ns_;
  }

  void Reconnect() { offset_ns_.reset(); }
  std::optional<int64_t> last_ns() const { return last_ns_; }

 private:
  static constexpr int64_t kMinStepNs = 1'000'000;

  const std::optional<double> rate_hz_;
  int64_t frames_ = 0;
  std::optional<int64_t> offset_ns_;
  std::optional<int64_t> last_ns_;
};

}  // namespace reckon::live
