#include "reckon/client/recordings/bags/clock_steps.h"

#include <algorithm>
#include <cmath>

#include "reckon/client/text/time_unit.h"

namespace reckon::files::bags {
namespace {

// A slow camera would miss a smaller step, and then be out of step with the IMU.
constexpr int64_t kLeastStepNs = 250'000'000;
// So many messages on each side must go on steadily.
constexpr size_t kSteadyMessages = 3;
constexpr size_t kMaxSteps = 100;
constexpr int64_t kLatestStampNs = INT64_MAX / 2;

// Whether the stamps rise from `first` up to `last`, without a leap as large as `size_ns`.
bool AreSteady(std::span<const int64_t> stamps_ns, size_t first, size_t last, int64_t size_ns) {
  for (size_t i = first + 1; i <= last; ++i) {
    const int64_t interval_ns = stamps_ns[i] - stamps_ns[i - 1];
    if (interval_ns < 0 || interval_ns >= size_ns) return false;
  }
  return true;
}

}  // namespace

std::vector<ClockStep> FindClockSteps(std::span<const int64_t> stamps_ns,
                                      std::span<const int64_t> arrivals_ns) {
  const auto usual_ns = static_cast<int64_t>(
      MedianStep(std::vector<long double>(stamps_ns.begin(), stamps_ns.end())));
  std::vector<ClockStep> steps;
  for (size_t i = 2; usual_ns > 0 && i + 1 < stamps_ns.size() && steps.size() < kMaxSteps; ++i) {
    const int64_t back_ns = stamps_ns[i - 1] - stamps_ns[i];
    if (back_ns <= 0 || back_ns > kLatestStampNs || usual_ns > kLatestStampNs) continue;
    const int64_t size_ns = back_ns + usual_ns;
    const size_t last = std::min(i + kSteadyMessages, stamps_ns.size() - 1);
    if (size_ns < kLeastStepNs || stamps_ns[i + 1] == stamps_ns[i] ||
        !AreSteady(stamps_ns, i - std::min(i, kSteadyMessages + 1), i - 1, size_ns) ||
        !AreSteady(stamps_ns, i, last, size_ns))
      continue;
    // The recorder's own clock may have stepped too. Then the times are lived through twice.
    const auto is_repeated = [&](int64_t earlier_ns) {
      return earlier_ns > stamps_ns[i] && earlier_ns < stamps_ns[last];
    };
    if (arrivals_ns[i] >= arrivals_ns[i - 1] ||
        std::ranges::any_of(stamps_ns.first(i), is_repeated))
      steps.push_back({i, size_ns, usual_ns});
  }
  return steps;
}

void UndoClockSteps(std::span<const ClockStep> own, std::span<const ClockStep> all,
                    std::span<int64_t> stamps_ns) {
  for (const ClockStep& step : own) {
    const ClockStep* finest = nullptr;
    for (const ClockStep& other : all) {
      if (std::abs(other.size_ns - step.size_ns) / 2 <= step.usual_interval_ns &&
          (finest == nullptr || other.usual_interval_ns < finest->usual_interval_ns))
        finest = &other;
    }
    const int64_t size_ns = std::min((finest != nullptr ? *finest : step).size_ns, kLatestStampNs);
    for (int64_t& stamp_ns : stamps_ns.subspan(step.index))
      stamp_ns = std::min(std::min(stamp_ns, kLatestStampNs) + size_ns, kLatestStampNs);
  }
}

}  // namespace reckon::files::bags
