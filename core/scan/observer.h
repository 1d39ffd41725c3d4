#pragma once

#include "reckon/core/scan/footage.h"
#include "reckon/core/scan/model.h"

// The passes through the keyframes' images. Each is false if it was stopped.
namespace reckon::scan {

// Describes each keyframe's place, and cuts the patches of the points whose reference it is.
bool DescribeKeyframes(const Footage& footage, const OnProgress& progress, Model& model);

// Measures odometry's tracks again by their patches, and looks in each keyframe for the points of
// other passes of the camera through its view. Without those, an adjustment would open the loops.
bool TiePasses(const Footage& footage, const OnProgress& progress, Model& model);

// Forwards in time, each keyframe looks for the points of other passes and of the keyframes around
// it. It starts new points where it has few.
bool ObserveForwards(const Footage& footage, const OnProgress& progress, Model& model);

// The same backwards, without new points. So a weak stretch gets the points that come after it.
bool ObserveBackwards(const Footage& footage, const OnProgress& progress, Model& model);

}  // namespace reckon::scan
