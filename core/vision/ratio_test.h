#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <vector>

#include "reckon/core/vision/brief.h"

namespace reckon {

// Brute-force matching against one image's descriptors, with Lowe's ratio test.
class RatioTest {
 public:
  struct Match {
    int index;
    int distance;
  };

  // The descriptors must outlive it.
  RatioTest(std::span<const Descriptor> descriptors, int max_distance, double max_ratio)
      : descriptors_(descriptors),
        max_distance_(max_distance),
        max_ratio_(max_ratio),
        all_(descriptors.size()),
        distances_(descriptors.size()) {
    std::iota(all_.begin(), all_.end(), 0);
  }

  // One corner is found on several levels. So only those count as second best for which
  // `are_apart(best, other)` holds.
  template <typename AreApart>
  std::optional<Match> Find(const Descriptor& query, const AreApart& are_apart) {
    HammingDistances(query, descriptors_, all_, distances_);
    int least = max_distance_ + 1;
    for (const int distance : distances_) least = std::min(least, distance);
    if (least > max_distance_) return std::nullopt;
    const auto best = static_cast<int>(std::ranges::find(distances_, least) - distances_.begin());
    const auto near = static_cast<int>(least / max_ratio_);
    const auto competes = [&](int other) {
      return distances_[other] <= near && are_apart(best, other);
    };
    if (std::ranges::any_of(all_, competes)) return std::nullopt;
    return Match{best, least};
  }

 private:
  std::span<const Descriptor> descriptors_;
  int max_distance_;
  double max_ratio_;
  std::vector<int> all_;
  std::vector<int> distances_;
};

}  // namespace reckon
