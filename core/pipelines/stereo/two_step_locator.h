#pragma once

#include "reckon/core/odometry/odometry.h"

namespace reckon {

// Persson et al.'s two-step matching: a rough pose from descriptors alone then guides the exact
// matches. While the result does not convince, slower sources of a rough pose follow. Empty unless
// enough of the tracks that should be in view agree.
std::optional<Located> LocateInTwoSteps(Odometry& loop, StereoTracker& tracker,
                                        const StampedPose& guess, TrackCounts& counts,
                                        StageClock& clock);

}  // namespace reckon
