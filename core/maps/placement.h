#pragma once

#include "reckon/core/maps/map.h"
#include "reckon/core/places/survey.h"

namespace reckon {

// A session's places in order, each with a node of its own in a graph that has no bound. The
// graph's world is the session's map, and its first node stands for the map that is being extended,
// if any.
struct Placement {
  // Those of node 1 and on, in that world.
  std::vector<MapPlace> places;
  PoseGraph graph;
  // For each place, the epoch of the session that its own is tied to. Those that share one are
  // already in the same frame.
  std::vector<uint32_t> pieces;

  const GraphNode& node(size_t place) const { return graph.nodes()[place + 1]; }
};

// Corrects every place as the session's graph does the frames around it. Where `base` is not null,
// its lengths rule.
Placement PlaceSurvey(Survey survey, const Map* base);

// The place with its lengths as a similarity's scale makes them.
MapPlace Moved(const MapPlace& place, const Similarity& map_from_camera);

}  // namespace reckon
