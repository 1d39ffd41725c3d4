#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/camera.h"
#include "reckon/core/sensors/estimate.h"
#include "reckon/core/sensors/frame.h"

namespace reckon {

// Trackers report the points that they have lost at one placeholder, such as (0, 0). Those would
// agree with each other on a camera that stands still. This erases the features that crowd on one
// spot, and returns a warning if there were any. The features must have passed CheckFrame.
std::optional<Warning> DropPiledFeatures(const Camera& camera, size_t camera_index,
                                         std::vector<Feature>& features);

}  // namespace reckon
