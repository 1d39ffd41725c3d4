#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// A point that the client tracked. The id names one scene point in every camera and frame.
struct Feature {
  uint64_t id = 0;
  Vector2 pixel = Vector2::Zero();
};

// What an estimate carries beyond the pose.
struct Outputs {
  bool landmarks = false;
  bool depth = false;
  bool rigidness = false;
};

// One instant, with exactly one of images, features and flow.
struct Frame {
  int64_t timestamp_ns = 0;
  // One for each camera. That of a camera that gave none this time is empty.
  std::vector<GrayImage> images;
  // One list for each camera.
  std::vector<std::vector<Feature>> features;
  // From the previous frame to this one.
  std::optional<FlowField> flow;
  Outputs outputs;
  // Metres along the optical axis, registered to the image; 0 where unknown.
  std::optional<Image<float>> depth;
};

}  // namespace reckon
