#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "reckon/core/places/drift.h"

namespace reckon {

class Archive;

// A frame whose pose the graph corrects.
struct GraphNode {
  // They rise with the frames.
  uint64_t id = 0;
  int64_t timestamp_ns = 0;
  uint32_t epoch = 0;
  // The oldest epoch that links tie it to. Nodes that share it are in one map.
  uint32_t map_epoch = 0;
  // Its lengths are metres, so its scale stays 1.
  bool metric = false;
  bool holds_place = false;
  Rigid world_from_camera;
  Similarity map_from_world;
  // In the world, where an IMU holds the odometry upright.
  std::optional<Vector3> gravity;
  // Since the node before, if that is of the same epoch: the drift, and what odometry
  // multiplied its lengths by there.
  Drift drift;
  double length_factor = 1;

  Similarity map_from_camera() const { return map_from_world * Similarity{world_from_camera}; }
  // By odometry, for the next node of the epoch.
  Similarity StepTo(const GraphNode& next) const {
    return Similarity{{}, 1 / next.length_factor} *
           Similarity{world_from_camera.Inverse() * next.world_from_camera};
  }
};

// What a recognised place says about two nodes.
struct GraphLink {
  uint64_t earlier = 0;
  uint64_t later = 0;
  Similarity earlier_from_later;
  // Of the step in Similarity::Plus.
  Matrix7 covariance = Matrix7::Identity();

  // For two nodes in metres.
  void MakeRigid();

  void Persist(Archive& archive);
};

// Odometry as chains of nodes, one for each epoch, with links where places were seen again. The
// newest node is always the newest frame. Bounded: nodes and links that say little give way.
class PoseGraph {
 public:
  static constexpr size_t kMaxNodes = 768;
  static constexpr size_t kMaxLinks = 384;

  const std::vector<GraphNode>& nodes() const { return nodes_; }
  const std::vector<GraphLink>& links() const { return links_; }
  const GraphNode& newest() const { return nodes_.back(); }
  bool Has(uint64_t id) const;
  // The id must be in the graph.
  size_t IndexOf(uint64_t id) const;
  const GraphNode& node(uint64_t id) const { return nodes_[IndexOf(id)]; }

  // Moves on to a frame, whose drift is that since the last. Its id, map_epoch and map_from_world
  // are set here. It takes the place of the newest node unless that is kept.
  void Advance(GraphNode frame);
  void KeepNewest() { keeps_newest_ = true; }
  // A node that holds a place never gives way, so at most half of them may.
  void SetHoldsPlace(uint64_t id, bool holds) { nodes_[IndexOf(id)].holds_place = holds; }

  // A link between two maps moves the younger one into the older at once, and the first across a
  // blind stretch moves what follows that. Otherwise nothing moves until Improve.
  void Add(const GraphLink& link);

  // Removes what is beyond the bounds. Other ids than those of places are not safe across it.
  void Shrink();

  // For each node, how far the newest may be from where the graph has it, along the surest way
  // between them, in the map's lengths. Empty for the nodes of other maps.
  std::vector<std::optional<Drift>> DriftToNewest() const;

  bool is_settled() const { return steps_left_ == 0; }
  // One step of Levenberg and Marquardt, so that a loop's work is spread over several frames.
  void Improve();

  void Persist(Archive& archive);

 private:
  void Unsettle();
  void Merge(uint32_t from_map, uint32_t into_map, const Similarity& move);
  void MoveAfterBlindStretch(const GraphLink& link, const Similarity& move);
  bool FollowsInEpoch(size_t index) const;
  size_t LeastNeededNode() const;
  void RemoveNode(size_t index);
  void RemoveLeastNeededLink();

  std::vector<GraphNode> nodes_;
  std::vector<GraphLink> links_;
  bool keeps_newest_ = false;
  int steps_left_ = 0;
  double trust_radius_ = 1;
};

}  // namespace reckon
