#include "reckon/client/ros/bridge/synchroniser.h"

#include <algorithm>
#include <cmath>

#include "reckon/client/recordings/time_pairing.h"

namespace reckon::ros {
namespace {

// A topic that has been silent for this long is not waited for.
constexpr std::chrono::milliseconds kSilence(500);
// A stamp that falls by less is a message out of order.
constexpr int64_t kClockJumpNs = 500'000'000;
constexpr size_t kMaxWaitingParts = 30;

}  // namespace

Synchroniser::Synchroniser(const std::vector<Role>& inputs, double frame_interval_s,
                           Clock::time_point now) {
  const auto share_ns = [=](double share) { return std::llround(1e9 * share * frame_interval_s); };
  for (const Role role : inputs) {
    Input& input = inputs_.emplace_back(Input{.role = role, .heard = now});
    // As for a recording's cameras and depth.
    if (role == Role::kCamera) input.tolerance_ns = share_ns(1.0 / 3);
    if (role == Role::kDepth)
      input.tolerance_ns = std::min<int64_t>(files::kMaxDepthOffsetNs, share_ns(0.55));
  }
}

Synchroniser::Timing Synchroniser::Note(size_t index, int64_t stamp_ns, Clock::time_point now) {
  Input& input = inputs_[index];
  if (now < input.stale_until && stamp_ns >= input.old_ns - kClockJumpNs) return Timing::kStale;
  const bool jumps = input.last_ns && stamp_ns < *input.last_ns - kClockJumpNs;
  if (!jumps && stamp_ns <= input.last_ns) return Timing::kStale;
  if (jumps) {
    last_frame_ns_.reset();
    for (Input& each : inputs_) {
      each.parts.clear();
      if (!each.last_ns) continue;
      each.old_ns = *std::exchange(each.last_ns, std::nullopt);
      each.stale_until = now + kSilence;
      each.heard = now;
    }
  }
  input.last_ns = stamp_ns;
  input.heard = now;
  input.stale_until = {};
  return jumps ? Timing::kClockRestarted : Timing::kInOrder;
}

void Synchroniser::Add(size_t index, int64_t stamp_ns, Fill fill, Clock::time_point now) {
  Input& input = inputs_[index];
  // Its frame has gone without it.
  if (last_frame_ns_ && input.role == Role::kCamera &&
      stamp_ns <= *last_frame_ns_ + input.tolerance_ns)
    return;
  if (input.parts.size() == kMaxWaitingParts) input.parts.pop_front();
  input.parts.push_back({stamp_ns, now, std::move(fill)});
}

std::optional<Synchroniser::Frame> Synchroniser::Take(Clock::time_point now) {
  const Part* first = nullptr;
  for (const Input& input : inputs_) {
    if (input.role != Role::kCamera || input.parts.empty()) continue;
    // Of one instant, the first camera's stamp counts.
    if (first == nullptr || input.parts[0].stamp_ns < first->stamp_ns - input.tolerance_ns)
      first = &input.parts[0];
  }
  if (first == nullptr) return std::nullopt;
  Frame frame{first->stamp_ns};
  const auto is_awaited = [&](const Input& input) {
    return now - input.heard < kSilence && input.last_ns < frame.stamp_ns - input.tolerance_ns;
  };
  if (now - first->arrived < kMaxWait && std::ranges::any_of(inputs_, is_awaited))
    return std::nullopt;
  for (Input& input : inputs_) {
    std::deque<Part>& parts = input.parts;
    while (!parts.empty() && parts[0].stamp_ns < frame.stamp_ns - input.tolerance_ns)
      parts.pop_front();
    if (parts.empty() || parts[0].stamp_ns > frame.stamp_ns + input.tolerance_ns) continue;
    frame.parts.push_back(std::move(parts[0].fill));
    parts.pop_front();
  }
  last_frame_ns_ = frame.stamp_ns;
  return frame;
}

}  // namespace reckon::ros
