#pragma once

#include "reckon/core/scan/footage.h"
#include "reckon/core/scan/model.h"

namespace reckon::scan {

// For each frame: its world_from_camera, if it has one.
using FramePoses = std::vector<std::optional<Rigid>>;

// Localises every frame among the points of a finished model of one piece. A frame that odometry
// lost is approached from both sides, and then looked for everywhere. Empty if it was stopped.
FramePoses LocaliseFrames(const Footage& footage, const Model& model, const OnProgress& progress);

}  // namespace reckon::scan
