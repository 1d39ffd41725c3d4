#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace reckon::files::bags {

// Where a topic's clock was set back, as by NTP or a simulator that starts again.
struct ClockStep {
  // Of the first message after it.
  size_t index = 0;
  // What makes that message follow the one before at the usual interval.
  int64_t size_ns = 0;
  int64_t usual_interval_ns = 0;
};

// Both lists are in the order of the file. Messages that are merely late or early are no step, and
// nor are chunks that were written out of order.
std::vector<ClockStep> FindClockSteps(std::span<const int64_t> stamps_ns,
                                      std::span<const int64_t> arrivals_ns);

// Moves the stamps after each step forward. A step takes its size from the fastest topic among
// `all` that saw it too, so that topics stay in step with each other.
void UndoClockSteps(std::span<const ClockStep> own, std::span<const ClockStep> all,
                    std::span<int64_t> stamps_ns);

}  // namespace reckon::files::bags
