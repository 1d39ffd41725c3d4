#pragma once

#include <string>

#include "reckon/client/scan/point_cloud.h"
#include "reckon/core/scan/model.h"

// A model as the texts that other tools read. Both put the centre of the first pixel at (0.5, 0.5).
namespace reckon::scan {

// Of a keyframe's image, within the folder of images.
std::string ImageName(const Keyframe& keyframe);

// COLMAP's cameras.txt, images.txt and points3D.txt. There is a colour for each point.
std::string ColmapCameras(const Model& model);
std::string ColmapImages(const Model& model);
std::string ColmapPoints(const Model& model, std::span<const Colour> colours);

// Nerfstudio's transforms.json, in the same world. Its cameras have OpenGL's axes: y up, z back.
std::string NerfstudioTransforms(const Model& model);

}  // namespace reckon::scan
