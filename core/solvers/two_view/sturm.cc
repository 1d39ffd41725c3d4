#include "reckon/core/solvers/two_view/sturm.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

namespace reckon {
namespace {

constexpr int kPolynomialDegree = 10;
using Polynomial = std::array<double, kPolynomialDegree + 1>;

// Sturm's chain as the recurrence f[k + 1] = (slope[k] x + offset[k]) f[k] - scale[k] f[k - 1],
// with f[k] of degree k. That evaluates the whole chain in linear time.
class SturmChain {
 public:
  SturmChain() = default;
  explicit SturmChain(const Polynomial& monic) : monic_(monic) {
    Polynomial upper = monic;
    Polynomial lower{};
    for (int i = 0; i < kPolynomialDegree; ++i)
      lower[i] = monic[i + 1] * (i + 1) / kPolynomialDegree;
#pragma GCC unroll 9
    for (int k = kPolynomialDegree - 1; k >= 1; --k) {
      // Leading coefficients are kept at plus or minus one.
      slope_[k] = upper[k + 1] * lower[k];
      offset_[k] = (upper[k] - slope_[k] * lower[k - 1]) * lower[k];
      Polynomial rest{};
      for (int i = 0; i < k; ++i)
        rest[i] = offset_[k] * lower[i] + (i > 0 ? slope_[k] * lower[i - 1] : 0) - upper[i];
      scale_[k] = std::abs(rest[k - 1]);
      const double over_scale = 1 / scale_[k];
      for (int i = 0; i < k; ++i) rest[i] *= over_scale;
      upper = lower;
      lower = rest;
    }
    first_ = {lower[0], upper[0], upper[1]};
  }

  int SignChanges(double x) const {
    double before = first_[0];
    double value = first_[1] + first_[2] * x;
    int changes = (before < 0) != (value < 0) ? 1 : 0;
    for (int k = 1; k < kPolynomialDegree; ++k) {
      const double next = (slope_[k] * x + offset_[k]) * value - scale_[k] * before;
      changes += static_cast<int>((next < 0) != (value < 0));
      before = value;
      value = next;
    }
    return changes;
  }

  double Value(double x, double& slope) const {
    double value = 1;
    slope = 0;
    for (int i = kPolynomialDegree - 1; i >= 0; --i) {
      slope = slope * x + value;
      value = value * x + monic_[i];
    }
    return value;
  }

 private:
  Polynomial monic_{};
  Polynomial slope_{};
  Polynomial offset_{};
  Polynomial scale_{};
  // f[0], then the two coefficients of f[1].
  std::array<double, 3> first_{};
};

using Chains = std::array<SturmChain, kLanes>;

struct Interval {
  double low, high;
  int16_t lane, low_changes, high_changes;
};

// Each step on one interval waits for the last and ends in a branch that cannot be predicted. So
// the intervals of all lanes take their steps in rounds, and join the next list without a branch.
class Intervals {
 public:
  // Only rounding can ask for more.
  static constexpr int kCapacity = kLanes * kPolynomialDegree;

  void AddIf(bool wanted, const Interval& interval) {
    items_[count_] = interval;
    count_ = std::min(count_ + static_cast<int>(wanted), kCapacity);
  }
  void Clear() { count_ = 0; }
  std::span<Interval> all() { return std::span(items_).first(count_); }

 private:
  std::array<Interval, kCapacity + 1> items_;
  int count_ = 0;
};

// Halves in the squashed coordinate x / (1 + |x|), where the roots are spread about evenly.
double Split(double low, double high) {
  const double low_weight = 1 + std::abs(high);
  const double high_weight = 1 + std::abs(low);
  return (low * low_weight + high * high_weight) / (low_weight + high_weight);
}

// Splits the intervals of the first list until each holds one root. The second is scratch.
void Isolate(const Chains& chains, std::array<Intervals, 2>& open, Intervals& isolated) {
  constexpr int kMaxDepth = 60;
  for (int depth = 1; !open[(depth - 1) % 2].all().empty(); ++depth) {
    Intervals& next = open[depth % 2];
    next.Clear();
    const auto place = [&](const Interval& half) {
      const int roots = half.low_changes - half.high_changes;
      // Newton's method crawls along the steep outer slopes, so wide intervals are halved first.
      const bool narrow =
          half.high - half.low < 0.3 * std::max(std::max(-half.low, half.high), 0.3);
      const bool is_done = ((roots == 1) & narrow) | (depth == kMaxDepth);
      isolated.AddIf((roots > 0) & is_done, half);
      next.AddIf((roots > 0) & !is_done, half);
    };
    const std::span<const Interval> wide = open[(depth - 1) % 2].all();
    std::array<double, Intervals::kCapacity> middles;
    std::array<int16_t, Intervals::kCapacity> changes;
    for (size_t i = 0; i < wide.size(); ++i) middles[i] = Split(wide[i].low, wide[i].high);
    for (size_t i = 0; i < wide.size(); ++i)
      changes[i] = static_cast<int16_t>(chains[wide[i].lane].SignChanges(middles[i]));
    for (size_t i = 0; i < wide.size(); ++i) {
      const auto& [low, high, lane, low_changes, high_changes] = wide[i];
      place({low, middles[i], lane, low_changes, changes[i]});
      place({middles[i], high, lane, changes[i], high_changes});
    }
  }
}

// Newton's method within each interval, which it narrows.
std::array<double, Intervals::kCapacity> Polish(const Chains& chains, std::span<Interval> all) {
  constexpr int kMaxSteps = 40;
  std::array<double, Intervals::kCapacity> roots;
  std::array<bool, Intervals::kCapacity> negative_at_low;
  std::array<size_t, Intervals::kCapacity> moving;
  double slope = 0;
  for (size_t i = 0; i < all.size(); ++i) {
    negative_at_low[i] = chains[all[i].lane].Value(all[i].low, slope) < 0;
    roots[i] = (all[i].low + all[i].high) / 2;
    moving[i] = i;
  }
  size_t count = all.size();
  for (int round = 0; round < kMaxSteps && count > 0; ++round) {
    const size_t before = std::exchange(count, 0);
    for (size_t k = 0; k < before; ++k) {
      const size_t i = moving[k];
      double& x = roots[i];
      const double value = chains[all[i].lane].Value(x, slope);
      double* const ends[2] = {&all[i].high, &all[i].low};
      *ends[(value < 0) == negative_at_low[i]] = x;
      const double step = value / slope;
      x -= step;
      const bool moves = !(std::abs(step) < 1e-7 * (1 + std::abs(x)));
      if (!(x > all[i].low && x < all[i].high) && moves) x = (all[i].low + all[i].high) / 2;
      moving[count] = i;
      count += static_cast<size_t>(moves);
    }
  }
  return roots;
}

}  // namespace

std::array<RealRoots, kLanes> RealRootsOfDegreeTen(const std::array<Lanes, 11>& coefficients) {
  Chains chains;
  std::array<Intervals, 2> open;
  for (int16_t lane = 0; lane < kLanes; ++lane) {
    Polynomial monic{};
    double bound = 0;
    for (int i = 0; i <= kPolynomialDegree; ++i) {
      monic[i] = coefficients[i][lane] / coefficients[kPolynomialDegree][lane];
      bound += std::abs(monic[i]);
    }
    if (!std::isfinite(bound)) continue;
    bound = std::min(bound, 1e8);
    const SturmChain& chain = chains[lane] = SturmChain(monic);
    const auto changes = [&](double x) { return static_cast<int16_t>(chain.SignChanges(x)); };
    const Interval whole{-bound, bound, lane, changes(-bound), changes(bound)};
    open[0].AddIf(whole.low_changes > whole.high_changes, whole);
  }
  Intervals isolated;
  Isolate(chains, open, isolated);
  const std::span<Interval> intervals = isolated.all();
  std::ranges::sort(intervals, {}, &Interval::low);
  const auto polished = Polish(chains, intervals);
  std::array<RealRoots, kLanes> roots;
  for (size_t i = 0; i < intervals.size(); ++i) {
    RealRoots& of_lane = roots[intervals[i].lane];
    if (of_lane.count < kPolynomialDegree) of_lane.values[of_lane.count++] = polished[i];
  }
  return roots;
}

}  // namespace reckon
