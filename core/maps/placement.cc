#include "reckon/core/maps/placement.h"

#include <algorithm>

namespace reckon {
namespace {

// The nodes of a place's epoch on either side of it. Both are null if the graph has lost the epoch.
std::pair<const GraphNode*, const GraphNode*> NodesAround(const KeptPlace& place,
                                                          const PoseGraph& graph) {
  const std::vector<GraphNode>& nodes = graph.nodes();
  const size_t next = graph.IndexOf(place.node);
  const GraphNode* after =
      next < nodes.size() && nodes[next].epoch == place.epoch ? &nodes[next] : nullptr;
  if (next == 0 || nodes[next - 1].epoch != place.epoch ||
      (after != nullptr && after->id == place.node))
    return {after, after};
  return {&nodes[next - 1], after != nullptr ? after : &nodes[next - 1]};
}

Similarity Blend(const KeptPlace& place, const GraphNode& before, const GraphNode& after) {
  const Similarity first = before.map_from_world * Similarity{place.world_from_camera};
  if (before.id == after.id) return first;
  const Similarity second = after.map_from_world * Similarity{place.world_from_camera};
  const double share =
      static_cast<double>(place.node - before.id) / static_cast<double>(after.id - before.id);
  return {Interpolate(first.rigid, second.rigid, share),
          std::lerp(first.scale, second.scale, share)};
}

// In the map's lengths. Ids count frames, so a stretch has its share of each edge that it overlaps.
Drift DriftBetween(uint64_t first, uint64_t last, const PoseGraph& graph) {
  Drift sum;
  const std::vector<GraphNode>& nodes = graph.nodes();
  for (size_t i = std::max<size_t>(1, graph.IndexOf(first + 1));
       i < nodes.size() && nodes[i - 1].id < last; ++i) {
    const GraphNode& node = nodes[i];
    const double share =
        static_cast<double>(std::min(last, node.id) - std::max(first, nodes[i - 1].id)) /
        static_cast<double>(node.id - nodes[i - 1].id);
    const double unit = node.map_from_world.scale;
    sum.Append({share * node.drift.rotation, share * unit * unit * node.drift.translation,
                share * node.drift.scale, share * unit * node.drift.length});
  }
  return sum;
}

}  // namespace

MapPlace Moved(const MapPlace& place, const Similarity& map_from_camera) {
  MapPlace moved = place;
  moved.map_from_camera = map_from_camera.rigid;
  if (map_from_camera.scale == 1) return moved;
  moved.inverse_distance /= map_from_camera.scale;
  const auto scaled = std::make_shared<Place>(*place.place);
  for (PlaceFeature& feature : scaled->features)
    feature.ray.Set(feature.ray.inverse_distance / map_from_camera.scale,
                    feature.ray.sigma / map_from_camera.scale);
  moved.place = scaled;
  return moved;
}

Placement PlaceSurvey(Survey survey, const Map* base) {
  while (!survey.graph.is_settled()) survey.graph.Improve();
  std::ranges::stable_sort(survey.places, {}, &KeptPlace::node);
  const auto repeated = std::ranges::unique(survey.places, {}, &KeptPlace::node);
  survey.places.erase(repeated.begin(), repeated.end());

  Placement placement;
  PoseGraph& graph = placement.graph;
  // A node that is "metric" keeps its scale, which is what the base must do in any unit.
  graph.Advance({.metric = true});
  const KeptPlace* last = nullptr;
  for (KeptPlace& kept : survey.places) {
    const auto [before, after] = NodesAround(kept, survey.graph);
    if (before == nullptr) continue;
    const Similarity pose = Blend(kept, *before, *after);
    if (!pose.IsValid()) continue;
    GraphNode node{.timestamp_ns = kept.timestamp_ns,
                   .epoch = graph.newest().epoch,
                   .metric = kept.metric && (base == nullptr || base->content().metric),
                   .world_from_camera = pose.rigid};
    if (after->gravity) node.gravity = after->map_from_world.rigid.rotation * *after->gravity;
    if (last != nullptr && last->epoch == kept.epoch) {
      node.drift = DriftBetween(last->node, kept.node, survey.graph);
    } else {
      ++node.epoch;
    }
    graph.KeepNewest();
    graph.Advance(node);
    placement.places.push_back(
        Moved({{}, kept.inverse_distance, kept.timestamp_ns, std::move(kept.place)}, pose));
    placement.pieces.push_back(after->map_epoch);
    last = &kept;
  }
  return placement;
}

}  // namespace reckon
