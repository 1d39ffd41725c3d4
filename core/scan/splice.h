#pragma once

#include <span>

#include "reckon/core/scan/footage.h"

namespace reckon::scan {

// At low parallax one camera's odometry can settle on the wrong mix of rotation and translation,
// and bundle adjustment stays in that minimum. A run backwards in time meets the stretch from its
// other side.
//
// Returns the footage's frames with the tracks of both runs, and with the steps of `backward`
// wherever those explain all the tracks better. `backward` has an entry for each frame, in
// the footage's order. No frame may be metric.
std::vector<OdometryFrame> Splice(const Footage& footage, std::span<const OdometryFrame> backward);

}  // namespace reckon::scan
