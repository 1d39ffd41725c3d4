#include "reckon/server/wire/map_page.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::server {
namespace {

constexpr int kDefaultMapPage = 10'000;
constexpr int kLargestMapPage = 50'000;
// Of a saved map: how many at most, and how well their distance must be known, as a share.
constexpr size_t kMaxListedLandmarks = 100'000;
constexpr float kMaxListedSigma = 0.2F;

void WritePose(const MapPose& pose, v1::MapPose& message) {
  message.set_timestamp_ns(pose.timestamp_ns);
  message.set_epoch(pose.epoch);
  reckon::Write(pose.world_from_camera, *message.mutable_world_from_camera());
  reckon::Write(pose.map_from_camera, *message.mutable_map_from_camera());
  message.set_scale(pose.scale);
  message.set_map_epoch(pose.map_epoch);
}

}  // namespace

absl::StatusOr<MapPage> ReadMapPage(const v1::GetMapRequest& request) {
  const int asked = request.page_size();
  if (asked < 0) return FieldError("page_size", "must not be negative");
  const std::string& token = request.page_token();
  MapPage page{asked == 0 ? kDefaultMapPage : std::min(asked, kLargestMapPage),
               token.starts_with('l')};
  if (token.empty() || ((token.starts_with('p') || page.starts_in_landmarks) &&
                        absl::SimpleAtoi(token.substr(1), &page.first_id)))
    return page;
  return FieldError("page_token", "is not one that GetMap gave");
}

PlaceMap PlaceMapOf(const Map& map) {
  PlaceMap listed;
  for (const MapPlace& place : map.places()) {
    listed.poses.push_back({.id = listed.poses.size(),
                            .timestamp_ns = place.timestamp_ns,
                            .map_from_camera = place.map_from_camera});
  }
  const size_t step = 1 + map.places().size() * Place::kMaxFeatures / kMaxListedLandmarks;
  for (const MapPlace& place : map.places()) {
    for (size_t i = 0; i < place.place->features.size(); i += step) {
      const RangedRay& ray = place.place->features[i].ray;
      if (ray.sigma > kMaxListedSigma * ray.inverse_distance) continue;
      MapLandmark& landmark = listed.landmarks.emplace_back(MapLandmark{listed.landmarks.size()});
      Eigen::Vector3f::Map(landmark.position.data()) =
          (place.map_from_camera * Vector3(ray.bearing() / ray.inverse_distance)).cast<float>();
    }
  }
  return listed;
}

void WriteMapPage(const PlaceMap& map, const MapPage& page, v1::GetMapResponse& response) {
  const bool is_first = !page.starts_in_landmarks && page.first_id == 0;
  for (size_t i = 0; is_first && i < map.loops.size(); ++i) {
    v1::Loop& loop = *response.add_loops();
    loop.set_earlier_ns(map.loops[i].earlier_ns);
    loop.set_later_ns(map.loops[i].later_ns);
  }
  int room = page.size;
  for (const MapPose& pose : map.poses) {
    if (page.starts_in_landmarks || pose.id < page.first_id) continue;
    if (room-- == 0) return response.set_next_page_token(absl::StrCat("p", pose.id));
    WritePose(pose, *response.add_poses());
  }
  for (const auto& [id, position] : map.landmarks) {
    if (page.starts_in_landmarks && id < page.first_id) continue;
    if (room-- == 0) return response.set_next_page_token(absl::StrCat("l", id));
    response.mutable_landmarks()->Add(position.begin(), position.end());
  }
}

}  // namespace reckon::server
