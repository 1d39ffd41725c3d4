#pragma once

#include "reckon/core/scan/footage.h"
#include "reckon/core/scan/model.h"

namespace reckon::scan {

// The indices of measured frames that are spread evenly by their change of view. Where there is a
// choice, they are the sharpest.
std::vector<int> ChooseKeyframes(std::span<const OdometryFrame> frames);

// Odometry's poses at those frames, and its tracks as points. Each epoch is a piece.
Model SeedModel(const Footage& footage, const Camera& camera);

}  // namespace reckon::scan
