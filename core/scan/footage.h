#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/camera.h"

namespace reckon::scan {

// What odometry made of one frame.
struct OdometryFrame {
  struct Track {
    uint64_t id = 0;
    Eigen::Vector2f pixel;
    // Zero while it is unknown.
    float inverse_distance = 0;
  };

  int64_t timestamp_ns = 0;
  // The pose and the tracks count only if this is set.
  bool is_measured = false;
  uint32_t epoch = 0;
  bool metric = false;
  Rigid world_from_camera;
  // The scene's usual one.
  double inverse_distance = 1;
  // Gravity's direction in the camera's frame.
  std::optional<Vector3> down;
  // Comparable between neighbouring frames.
  double sharpness = 0;
  // In order of id.
  std::vector<Track> tracks;
};

// Whether odometry has measured the whole way from one frame to a later one.
inline bool IsMeasuredBetween(std::span<const OdometryFrame> frames, int first, int last) {
  return std::all_of(&frames[first], &frames[last] + 1, [&](const OdometryFrame& frame) {
    return frame.is_measured && frame.epoch == frames[last].epoch;
  });
}

// A recording that odometry has been through.
struct Footage {
  Camera camera;
  // Its zero pixels are ignored. May be empty.
  GrayImage mask;
  std::vector<OdometryFrame> frames;
  // In any order. Empty for a frame that could not be read.
  std::function<GrayImage(int)> image_of;
};

// Told the share of a stage that is done. False stops the work.
using OnProgress = std::function<bool(double)>;

}  // namespace reckon::scan
