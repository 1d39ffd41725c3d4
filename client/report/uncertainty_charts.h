#pragma once

#include <array>
#include <span>

#include "reckon/client/report/chart.h"
#include "reckon/client/report/track_run.h"

namespace reckon::report {

// Of a frame's motion, or added up over several: their errors are taken as independent.
struct MotionSums {
  double rotation_variance = 0;
  double translation_variance = 0;
  double distance = 0;
};

// Up to the frame of this index. NaN for a frame without a motion, of which nothing is known.
MotionSums SumsOverLastSecond(std::span<const TrackRun::Frame> frames, size_t last);

// The standard deviations of the last second's rotation and translation over time, with the
// stretches shaded that have no sound pose. The run must have a frame.
std::array<Chart, 2> UncertaintyCharts(const TrackRun& run);

}  // namespace reckon::report
