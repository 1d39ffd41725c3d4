#include "reckon/core/solvers/two_view/sturm.h"

#include <algorithm>
#include <cmath>

namespace reckon {
namespace {

constexpr int kPolynomialDegree = 10;
using Polynomial = std::array<double, kPolynomialDegree + 1>;

// Sturm's chain as the recurrence f[k + 1] = (slope[k] x + offset[k]) f[k] - scale[k] f[k - 1],
// with f[k] of degree k. That evaluates the whole chain in linear time.
class SturmChain {
 public:
  explicit SturmChain(const Polynomial& monic) : monic_(monic) {
    Polynomial upper = monic;
    Polynomial lower{};
    for (int i = 0; i < kPolynomialDegree; ++i)
      lower[i] = monic[i + 1] * (i + 1) / kPolynomialDegree;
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
      changes += (next < 0) != (value < 0) ? 1 : 0;
      before = value;
      value = next;
    }
    return changes;
  }

  // Appends the roots between two points with the given numbers of sign changes.
  void Isolate(double low, double high, int low_changes, int high_changes, int depth,
               std::array<double, kPolynomialDegree>& roots, int& count) const {
    if (low_changes <= high_changes || count == kPolynomialDegree) return;
    // Newton's method crawls along the steep outer slopes, so wide intervals are halved first.
    const bool narrow = high - low < 0.3 * std::max({-low, high, 0.3});
    if ((low_changes - high_changes == 1 && narrow) || depth == 60) {
      roots[count++] = Polish(low, high);
      return;
    }
    const double middle = Split(low, high);
    const int middle_changes = SignChanges(middle);
    Isolate(low, middle, low_changes, middle_changes, depth + 1, roots, count);
    Isolate(middle, high, middle_changes, high_changes, depth + 1, roots, count);
  }

 private:
  // Halves in the squashed coordinate x / (1 + |x|), where the roots are spread about evenly.
  static double Split(double low, double high) {
    const double low_weight = 1 + std::abs(high);
    const double high_weight = 1 + std::abs(low);
    return (low * low_weight + high * high_weight) / (low_weight + high_weight);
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

  double Polish(double low, double high) const {
    double slope = 0;
    const bool negative_at_low = Value(low, slope) < 0;
    double x = (low + high) / 2;
    for (int iteration = 0; iteration < 40; ++iteration) {
      const double value = Value(x, slope);
      ((value < 0) == negative_at_low ? low : high) = x;
      const double step = value / slope;
      x -= step;
      if (std::abs(step) < 1e-7 * (1 + std::abs(x))) break;
      if (!(x > low && x < high)) x = (low + high) / 2;
    }
    return x;
  }

  const Polynomial& monic_;
  Polynomial slope_{};
  Polynomial offset_{};
  Polynomial scale_{};
  // f[0], then the two coefficients of f[1].
  std::array<double, 3> first_{};
};

}  // namespace

int RealRootsOfDegreeTen(const Polynomial& coefficients,
                         std::array<double, kPolynomialDegree>& roots) {
  Polynomial monic{};
  double bound = 0;
  for (int i = 0; i <= kPolynomialDegree; ++i) {
    monic[i] = coefficients[i] / coefficients[kPolynomialDegree];
    bound += std::abs(monic[i]);
  }
  if (!std::isfinite(bound)) return 0;
  bound = std::min(bound, 1e8);
  const SturmChain chain(monic);
  int count = 0;
  chain.Isolate(-bound, bound, chain.SignChanges(-bound), chain.SignChanges(bound), 0, roots,
                count);
  return count;
}

}  // namespace reckon
