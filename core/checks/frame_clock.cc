#include "reckon/core/checks/frame_clock.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace reckon {
namespace {

// A camera of 2 Hz or more that stamps in microseconds seems faster than this.
constexpr double kShortestIntervalS = 0.6e-3;
constexpr double kLongestIntervalS = 10;
constexpr double kGapS = 0.5;
constexpr double kGapIntervals = 4;

}  // namespace

void FrameClock::Review(double interval_s, std::vector<Warning>& warnings) {
  const double before = std::exchange(last_interval_s_, interval_s);
  const auto twice = [&](auto holds) {
    return holds(interval_s) && (before == 0 || holds(before));
  };
  if (twice([](double seconds) { return seconds < kShortestIntervalS; })) {
    warnings.push_back({WarningCode::kTimestampUnit,
                        absl::StrCat("frames are ", 1e3 * interval_s,
                                     " ms apart: are the timestamps in microseconds or "
                                     "milliseconds, where nanoseconds are wanted?")});
  } else if (twice([](double seconds) { return seconds > kLongestIntervalS; })) {
    warnings.push_back(
        {WarningCode::kTimestampUnit,
         absl::StrCat("frames are ", interval_s,
                      " s apart: were milliseconds or microseconds read as seconds?")});
  } else if (before > 0 && interval_s > kGapS && interval_s > kGapIntervals * before) {
    warnings.push_back(
        {WarningCode::kLongGap,
         absl::StrCat("no frame for ", interval_s, " s, after an interval of ", before, " s")});
  }
}

}  // namespace reckon
