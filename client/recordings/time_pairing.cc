#include "reckon/client/recordings/time_pairing.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "reckon/client/text/time_unit.h"

namespace reckon::files {
namespace {

constexpr int64_t kSameInstantNs = 1'000'000;
// A driver may stamp depth when it has been computed. From this on, the server finds it stale.
constexpr int64_t kMaxDepthDelayNs = 50'000'000;

// The median time from a frame to the next depth map, and the same to the one before.
std::vector<int64_t> UsualDelays(std::vector<int64_t> frames_ns,
                                 const std::vector<int64_t>& depth_ns) {
  std::ranges::sort(frames_ns);
  std::array<std::vector<long double>, 2> delays;
  for (const int64_t stamp_ns : depth_ns) {
    const auto next = std::ranges::upper_bound(frames_ns, stamp_ns);
    if (next != frames_ns.begin()) delays[0].push_back(1.0L * stamp_ns - *std::prev(next));
    if (next != frames_ns.end()) delays[1].push_back(1.0L * stamp_ns - *next);
  }
  std::vector<int64_t> usual;
  for (std::vector<long double>& list : delays) {
    if (list.empty()) continue;
    std::ranges::sort(list);
    usual.push_back(std::llround(std::clamp(list[list.size() / 2], -1e18L, 1e18L)));
  }
  return usual;
}

std::vector<std::optional<size_t>> PairNearest(const std::vector<int64_t>& frames_ns,
                                               const std::vector<int64_t>& depth_ns,
                                               int64_t delay_ns) {
  std::map<long double, size_t> frame_at;
  for (size_t i = 0; i < frames_ns.size(); ++i) frame_at.emplace(1.0L * frames_ns[i] + delay_ns, i);
  std::vector<std::optional<size_t>> paired(frames_ns.size());
  std::vector<long double> offsets_ns(paired.size(), kMaxDepthOffsetNs);
  for (size_t k = 0; k < depth_ns.size() && !frame_at.empty(); ++k) {
    const auto offset_of = [&](const auto& frame) { return std::abs(frame->first - depth_ns[k]); };
    auto nearest = frame_at.lower_bound(depth_ns[k]);
    if (nearest == frame_at.end() ||
        (nearest != frame_at.begin() && offset_of(std::prev(nearest)) < offset_of(nearest)))
      --nearest;
    if (offset_of(nearest) >= offsets_ns[nearest->second]) continue;
    offsets_ns[nearest->second] = offset_of(nearest);
    paired[nearest->second] = k;
  }
  return paired;
}

}  // namespace

std::vector<Instant> PairInstants(const std::vector<int64_t>& first_ns,
                                  const std::vector<int64_t>& second_ns, Notices& notices) {
  const std::vector<long double> times(first_ns.begin(), first_ns.end());
  // Further apart, a neighbour of a dropped frame could pass for it.
  const long double tolerance_ns = std::max<long double>(kSameInstantNs, MedianStep(times) / 3);
  std::vector<Instant> instants;
  long double widest_ns = 0;
  for (size_t i = 0, k = 0; i < first_ns.size() || k < second_ns.size();) {
    const bool both_go_on = i < first_ns.size() && k < second_ns.size();
    const long double lead_ns = both_go_on ? second_ns[k] - times[i] : 0;
    Instant& instant = instants.emplace_back();
    if (i < first_ns.size() && lead_ns >= -tolerance_ns) instant[0] = i++;
    if (k < second_ns.size() && lead_ns <= tolerance_ns) instant[1] = k++;
    if (instant[0] && instant[1]) widest_ns = std::max(widest_ns, std::abs(lead_ns));
  }
  if (widest_ns > kSameInstantNs) {
    notices.push_back(absl::StrFormat("the two images of a pair are up to %.1f ms apart",
                                      static_cast<double>(widest_ns) / 1e6));
  }
  return instants;
}

Instants AlignInstants(const std::vector<std::vector<int64_t>>& cameras_ns, Notices& notices) {
  Instants aligned;
  for (const std::vector<int64_t>& camera_ns : cameras_ns) {
    Instants next{{}, decltype(Instants::indices)(aligned.indices.size() + 1)};
    for (const auto& [known, own] : PairInstants(aligned.timestamps_ns, camera_ns, notices)) {
      next.timestamps_ns.push_back(known ? aligned.timestamps_ns[*known]
                                         : camera_ns[own.value_or(0)]);
      for (size_t k = 0; k < aligned.indices.size(); ++k)
        next.indices[k].push_back(known ? aligned.indices[k][*known] : std::nullopt);
      next.indices.back().push_back(own);
    }
    next.are_shared = aligned.indices.empty() ||
                      (aligned.are_shared &&
                       next.timestamps_ns.size() < aligned.timestamps_ns.size() + camera_ns.size());
    aligned = std::move(next);
  }
  return aligned;
}

std::vector<std::optional<size_t>> PairDepthByTime(const std::vector<int64_t>& frames_ns,
                                                   const std::vector<int64_t>& depth_ns,
                                                   Notices& notices) {
  const auto count_of = [](const std::vector<std::optional<size_t>>& paired) {
    return paired.size() - std::ranges::count_if(paired, std::logical_not());
  };
  std::vector<std::optional<size_t>> paired = PairNearest(frames_ns, depth_ns, 0);
  for (const int64_t delay_ns : UsualDelays(frames_ns, depth_ns)) {
    if (std::abs(delay_ns) > kMaxDepthDelayNs) continue;
    std::vector<std::optional<size_t>> shifted = PairNearest(frames_ns, depth_ns, delay_ns);
    if (2 * count_of(shifted) <= 3 * count_of(paired)) continue;
    notices.push_back(absl::StrFormat(
        "the depth is stamped about %.0f ms %s its image, and is paired with it all the same",
        std::abs(1e-6 * static_cast<double>(delay_ns)), delay_ns > 0 ? "after" : "before"));
    return shifted;
  }
  return paired;
}

}  // namespace reckon::files
