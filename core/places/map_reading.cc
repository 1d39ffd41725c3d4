#include "reckon/core/places/map_reading.h"

namespace reckon {

PlaceMap ReadMap(PoseGraph graph, const PlacesByNode& places) {
  constexpr double kSureShare = 0.06;
  while (!graph.is_settled()) graph.Improve();
  PlaceMap map;
  for (const GraphNode& node : graph.nodes()) {
    map.poses.push_back({node.id, node.timestamp_ns, node.epoch, node.world_from_camera,
                         node.map_from_camera().rigid, node.map_from_world.scale, node.map_epoch});
  }
  for (const auto& [node, place] : places) {
    const Similarity pose = graph.node(node).map_from_camera();
    for (size_t i = 0; i < place->features.size(); ++i) {
      const RangedRay& ray = place->features[i].ray;
      const Eigen::Vector3f point =
          (pose * Vector3(ray.bearing() / ray.inverse_distance)).cast<float>();
      if (ray.sigma < kSureShare * ray.inverse_distance && point.allFinite())
        map.landmarks.push_back(
            {node * Place::kMaxFeatures + i, {point.x(), point.y(), point.z()}});
    }
  }
  return map;
}

}  // namespace reckon
