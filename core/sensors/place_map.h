#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "reckon/core/geometry/rigid.h"

// What a session that remembers places knows. proto/reckon/v1/odometry.proto defines the fields.
namespace reckon {

struct MapPose {
  // It stays the same as the map changes.
  uint64_t id = 0;
  int64_t timestamp_ns = 0;
  uint32_t epoch = 0;
  Rigid world_from_camera;
  Rigid map_from_camera;
  double scale = 1;
  uint32_t map_epoch = 0;
};

struct MapLandmark {
  // It stays the same as the map changes.
  uint64_t id = 0;
  std::array<float, 3> position{};
};

struct Loop {
  int64_t earlier_ns = 0;
  int64_t later_ns = 0;
};

// Poses and landmarks are in order of id.
struct PlaceMap {
  std::vector<MapPose> poses;
  std::vector<MapLandmark> landmarks;
  std::vector<Loop> loops;
};

}  // namespace reckon
