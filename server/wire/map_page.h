#pragma once

#include "absl/status/statusor.h"
#include "reckon/core/maps/map.h"
#include "reckon/core/sensors/place_map.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::server {

// Which part of a map a request asks for. A token names where the page starts by an id, so it holds
// on any replica, and while the map changes.
struct MapPage {
  int size = 0;
  bool starts_in_landmarks = false;
  uint64_t first_id = 0;
};

// The error names the field at fault.
absl::StatusOr<MapPage> ReadMapPage(const v1::GetMapRequest& request);

// Its places as poses, and an even sample of the points that they have seen.
PlaceMap PlaceMapOf(const Map& map);

void WriteMapPage(const PlaceMap& map, const MapPage& page, v1::GetMapResponse& response);

}  // namespace reckon::server
