#include "reckon/client/recordings/stream.h"

#include <algorithm>

#include "reckon/client/text/time_unit.h"
#include "reckon/core/base/time.h"

namespace reckon::files {
namespace {

// One lost sample makes a step twice the usual one, and jitter seldom comes near that.
constexpr double kGapSteps = 1.8;

}  // namespace

Timing TimingOf(std::vector<int64_t> timestamps_ns) {
  if (timestamps_ns.empty()) return {};
  std::ranges::sort(timestamps_ns);
  Timing timing{timestamps_ns.front(), timestamps_ns.back()};
  const std::vector<long double> times(timestamps_ns.begin(), timestamps_ns.end());
  const double usual_s = static_cast<double>(MedianStep(times)) / 1e9;
  double regular_s = 0;
  for (size_t i = 1; i < times.size(); ++i) {
    const double step_s = SecondsBetween(timestamps_ns[i - 1], timestamps_ns[i]);
    timing.longest_step_s = std::max(timing.longest_step_s, step_s);
    if (usual_s > 0 && step_s > kGapSteps * usual_s) {
      ++timing.gaps;
    } else {
      regular_s += step_s;
    }
  }
  if (regular_s > 0)
    timing.rate_hz = static_cast<double>(times.size() - 1 - timing.gaps) / regular_s;
  return timing;
}

}  // namespace reckon::files
