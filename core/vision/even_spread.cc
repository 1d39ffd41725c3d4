#include "reckon/core/vision/even_spread.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace reckon {
namespace {

constexpr int kParts = 30;

}  // namespace

EvenSpread::EvenSpread(int width, int height, int target)
    : side_(std::sqrt(static_cast<double>(width) * height / kParts)),
      counts_(static_cast<int>(width / side_) + 1, static_cast<int>(height / side_) + 1),
      share_(std::max(1, target / kParts)),
      missing_(target) {}

int& EvenSpread::CountAt(const Vector2& pixel) {
  return counts_.at(static_cast<int>(pixel.x() / side_), static_cast<int>(pixel.y() / side_));
}

void EvenSpread::Count(const Vector2& pixel) {
  ++CountAt(pixel);
  --missing_;
}

void EvenSpread::Fill(std::span<const Vector2> candidates, const std::function<bool(int)>& take) {
  std::vector<int> waiting(candidates.size());
  std::iota(waiting.begin(), waiting.end(), 0);
  for (int quota = share_; missing_ > 0 && !waiting.empty(); quota += 1 + quota / 3) {
    std::vector<int> deferred;
    for (const int i : waiting) {
      if (missing_ <= 0) return;
      if (CountAt(candidates[i]) >= quota) {
        deferred.push_back(i);
      } else if (take(i)) {
        Count(candidates[i]);
      }
    }
    waiting = std::move(deferred);
  }
}

}  // namespace reckon
