#pragma once

#include <string>

#include "reckon/v1/estimate.pb.h"

// Each returns the bytes of an image file.
namespace reckon::report {

// A PNG: near is red, far is blue and unknown is black.
std::string DepthPicture(const v1::Map& depth);

// A PNG: rigid is white.
std::string RigidnessPicture(const v1::Map& rigidness);

}  // namespace reckon::report
