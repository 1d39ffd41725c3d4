#pragma once

#include <array>

#include "reckon/client/report/chart.h"
#include "reckon/client/report/track_run.h"

namespace reckon::report {

// The standard deviations of the last second's rotation and translation over time, with the
// stretches shaded that have no sound pose. The run must have a frame.
std::array<Chart, 2> UncertaintyCharts(const TrackRun& run);

}  // namespace reckon::report
