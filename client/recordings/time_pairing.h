#pragma once

#include <array>
#include <optional>
#include <vector>

#include "reckon/client/text/notices.h"

namespace reckon::files {

// The index of each camera's image at one instant; empty where the camera dropped the frame.
using Instant = std::array<std::optional<size_t>, 2>;

// Each camera's times must rise.
std::vector<Instant> PairInstants(const std::vector<int64_t>& first_ns,
                                  const std::vector<int64_t>& second_ns, Notices& notices);

// The instants of any number of cameras, with the index of each one's image there.
struct Instants {
  std::vector<int64_t> timestamps_ns;
  std::vector<std::vector<std::optional<size_t>>> indices;

  // Whether each camera after the first shares any with one before it.
  bool are_shared = true;
};
Instants AlignInstants(const std::vector<std::vector<int64_t>>& cameras_ns, Notices& notices);

// Just over half a frame at 25 Hz: the furthest apart that two free-running sensors get.
inline constexpr int64_t kMaxDepthOffsetNs = 21'000'000;

// For each frame, the index of its depth map. A map serves only the frame that it is nearest to.
// Depth that is all stamped a little late or early is paired as if it were not, with a notice.
std::vector<std::optional<size_t>> PairDepthByTime(const std::vector<int64_t>& frames_ns,
                                                   const std::vector<int64_t>& depth_ns,
                                                   Notices& notices);

}  // namespace reckon::files
