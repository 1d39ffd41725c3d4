#pragma once

#include "reckon/core/maps/map.h"
#include "reckon/core/scan/footage.h"
#include "reckon/core/scan/model.h"

// Recognition among a model's keyframes, whose places must have been described.
namespace reckon::scan {

// One for each keyframe, with the distances of its points.
std::vector<MapPlace> PlacesOf(const Model& model);

// Closes loops and joins pieces as the building of a map does, and moves the model so.
void CloseLoops(const Footage& footage, Model& model);

// For each pass of the camera through about the same view, the keyframe nearest to it. The best
// come first. Only those of `piece` count.
std::vector<int> PassesNear(const Model& model, uint32_t piece, const Rigid& world_from_camera);

// Leaves the largest set of keyframes that shared points, or odometry in metres, hold together.
void KeepLargestPart(const Footage& footage, Model& model);

}  // namespace reckon::scan
