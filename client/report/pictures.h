#pragma once

#include <optional>
#include <string>

#include "reckon/v1/estimate.pb.h"
#include "reckon/v1/input.pb.h"

// A picture is the bytes of an image file.
namespace reckon::report {

// A JPEG of the frame's image of that index, if it has one, with each of its landmarks and their
// ways since the estimate before.
std::string TracksPicture(const v1::Frame& frame, int index, const v1::Camera& camera,
                          const v1::Estimate& before, const v1::Estimate& estimate);

// A PNG: near is red, far is blue and unknown is black.
std::string DepthPicture(const v1::Map& depth);

struct MeasuredDepth {
  // A JPEG, coloured likewise.
  std::string picture;
  double median_m = 0;
  double known_share = 0;
};

// Empty if `depth` holds no map.
std::optional<MeasuredDepth> MeasuredDepthPicture(const v1::DepthImage& depth);

// A PNG: rigid is white.
std::string RigidnessPicture(const v1::Map& rigidness);

}  // namespace reckon::report
