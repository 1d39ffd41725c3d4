#include "reckon/core/maps/map_builder.h"

#include <algorithm>
#include <map>

#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/maps/loop_search.h"
#include "reckon/core/maps/map_adjustment.h"

namespace reckon {
namespace {

uint32_t LargestPiece(const Placement& placement) {
  std::map<uint32_t, int> counts;
  for (size_t i = 0; i < placement.places.size(); ++i) ++counts[placement.node(i).map_epoch];
  return std::ranges::max_element(counts, {}, [](const auto& count) { return count.second; })
      ->first;
}

// Returns odometry's edges between the places that it has added.
std::vector<PlaceEdge> AddPiece(uint32_t piece, Placement placement, MapContent& content) {
  std::vector<PlaceEdge> edges;
  Vector3 down = Vector3::Zero();
  for (size_t i = 0; i < placement.places.size(); ++i) {
    const GraphNode& node = placement.node(i);
    if (node.map_epoch != piece) continue;
    const auto index = static_cast<int>(content.places.size());
    if (i > 0 && placement.node(i - 1).epoch == node.epoch) {
      edges.push_back({index - 1, index, node.drift.Covariance().topLeftCorner<6, 6>()});
      ScaleLengths(node.map_from_world.scale, edges.back().covariance);
    }
    content.places.push_back(Moved(std::exchange(placement.places[i], {}), node.map_from_camera()));
    content.metric = content.metric || node.metric;
    if (node.gravity) down += node.map_from_world.rigid.rotation * *node.gravity;
  }
  if (!content.down && down.norm() > 0) content.down = down.normalized();
  return edges;
}

// A second pass through a map must not double it. A view that no longer looks as it did is new.
void DropKnownPlaces(std::span<const MergedLandmark> landmarks, int first_new,
                     std::vector<MapPlace>& places) {
  std::vector<int> known_features(places.size());
  for (const MergedLandmark& landmark : landmarks) {
    if (std::ranges::min(landmark, {}, &Observation::place).place >= first_new) continue;
    for (const Observation& seen : landmark) ++known_features[seen.place];
  }
  const std::span<const MapPlace> old = std::span(places).first(first_new);
  for (size_t i = first_new; i < places.size(); ++i) {
    const std::vector<int> near = PlacesInSight(old, places[i].map_from_camera, 1);
    if (known_features[i] >= 2 * kFarInliers && !near.empty() &&
        old[near[0]].viewpoint().ChangeTo({places[i].map_from_camera}) < kPlaceChange)
      places[i].place = nullptr;
  }
  std::erase_if(places, [](const MapPlace& place) { return !place.place; });
}

}  // namespace

absl::StatusOr<BuiltMap> BuildMap(Survey survey, const Map* base, const std::stop_token& stop) {
  const Camera camera = survey.camera;
  const auto surveyed = static_cast<int>(survey.places.size());
  Placement placement = PlaceSurvey(std::move(survey), base);
  if (placement.places.empty())
    return absl::FailedPreconditionError(
        "the session has not yet seen a place that it could know again");
  LinkPlaces(camera, base, stop, placement);

  BuiltMap built{base != nullptr ? base->content() : MapContent()};
  std::vector<MapPlace>& places = built.content.places;
  const auto first_new = static_cast<int>(places.size());
  const uint32_t piece = base != nullptr ? 0 : LargestPiece(placement);
  const std::vector<PlaceEdge> edges = AddPiece(piece, std::move(placement), built.content);
  built.left_out = surveyed - (static_cast<int>(places.size()) - first_new);
  if (built.left_out == surveyed) {
    return absl::FailedPreconditionError(
        "too few of the session's places are in its map to tie the two together; cover more of the "
        "mapped area");
  }
  if (places.size() > MapContent::kMaxPlaces)
    return absl::ResourceExhaustedError("the map would have over a million places");
  const std::vector<MergedLandmark> landmarks = MergeLandmarks(places, first_new, camera, stop);
  AdjustMap(landmarks, edges, first_new, stop, places);
  if (stop.stop_requested()) return absl::CancelledError();
  if (base != nullptr) DropKnownPlaces(landmarks, first_new, places);
  built.added = static_cast<int>(places.size()) - first_new;
  return built;
}

}  // namespace reckon
