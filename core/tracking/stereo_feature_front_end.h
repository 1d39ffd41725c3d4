#pragma once

#include <memory>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/sensors/options.h"
#include "reckon/core/tracking/stereo_front_end.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

// For features that the client tracked. The arguments must outlive it.
std::unique_ptr<StereoFrontEnd> MakeFeatureFrontEnd(const Rig& rig, const StereoOptions& options,
                                                    const std::vector<Mask>& masks);

}  // namespace reckon
