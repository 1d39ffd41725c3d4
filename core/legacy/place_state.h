#pragma once

#include "reckon/core/geometry/persist.h"

// Remembered places as format 2 stored them. Format 1 had none.
namespace reckon::legacy {

using Matrix7 = Eigen::Matrix<double, 7, 7>;

struct Similarity {
  Rigid rigid;
  double scale = 1;

  void Persist(Archive& archive) { archive(rigid, scale); }
};

struct GraphNode {
  uint64_t id = 0;
  int64_t timestamp_ns = 0;
  uint32_t epoch = 0;
  uint32_t map_epoch = 0;
  bool metric = false;
  bool holds_place = false;
  Rigid world_from_camera;
  Similarity map_from_world;
  std::optional<Vector3> gravity;
  // Of rotation, translation, scale and length.
  std::array<double, 4> drift{};
  double length_factor = 1;

  void Persist(Archive& archive) {
    archive(id, timestamp_ns, epoch, map_epoch, metric, holds_place, world_from_camera,
            map_from_world, gravity, drift, length_factor);
  }
};

struct GraphLink {
  uint64_t earlier = 0;
  uint64_t later = 0;
  Similarity earlier_from_later;
  Matrix7 covariance = Matrix7::Zero();

  void Persist(Archive& archive) { archive(earlier, later, earlier_from_later, covariance); }
};

struct PoseGraph {
  std::vector<GraphNode> nodes;
  std::vector<GraphLink> links;
  bool keeps_newest = false;
  int32_t steps_left = 0;
  double trust_radius = 0;

  void Persist(Archive& archive) { archive(nodes, links, keeps_newest, steps_left, trust_radius); }
};

struct RangedRay {
  std::array<float, 3> unit{};
  float inverse_distance = 0;
  float sigma = 0;

  void Persist(Archive& archive) { archive(unit, inverse_distance, sigma); }
};

struct PlaceFeature {
  RangedRay ray;
  float pixel_angle = 0;
  float orientation = 0;

  void Persist(Archive& archive) { archive(ray, pixel_angle, orientation); }
};

struct Place {
  std::vector<std::array<uint64_t, 4>> descriptors;
  std::vector<PlaceFeature> features;

  void Persist(Archive& archive) { archive(descriptors, features); }
};

struct Revisit {
  GraphLink link;
  // By the feature's index.
  std::vector<std::pair<uint16_t, RangedRay>> refined;

  void Persist(Archive& archive) { archive(link, refined); }
};

struct LoopFinder {
  uint64_t random = 0;
  std::vector<Revisit> unconfirmed;
  int32_t misses = 0;
  int32_t follow_ups = 0;
  int32_t familiar_queries = 0;
  int32_t alias_inliers = 0;

  void Persist(Archive& archive) {
    archive(random, unconfirmed, misses, follow_ups, familiar_queries, alias_inliers);
  }
};

struct PlaceLabel {
  uint64_t node = 0;
  double inverse_distance = 0;
  double travel = 0;
  uint64_t youngest_track = 0;
  int32_t alias_inliers = 0;
  uint64_t revision = 0;

  void Persist(Archive& archive) {
    archive(node, inverse_distance, travel, youngest_track, alias_inliers, revision);
  }
};

struct PlaceDraft {
  PlaceLabel label;
  Place place;
  // By the track's id.
  std::vector<std::pair<uint64_t, RangedRay>> tracks;

  void Persist(Archive& archive) { archive(label, place, tracks); }
};

struct IndexNode {
  uint16_t children = 0;
  uint8_t bit = 0;

  void Persist(Archive& archive) { archive(children, bit); }
};

struct Atlas {
  std::vector<PlaceLabel> labels;
  std::vector<PlaceDraft> drafts;
  std::array<std::vector<IndexNode>, 3> index{};
  uint64_t revision = 0;

  void Persist(Archive& archive) { archive(labels, drafts, index, revision); }
};

struct PlaceMemory {
  PoseGraph graph;
  LoopFinder finder;
  // The earlier and the later timestamp.
  std::vector<std::pair<int64_t, int64_t>> loops;
  uint32_t loop_count = 0;
  std::optional<int64_t> closed_with_ns;
  double inverse_distance = 0;
  double travel = 0;
  std::optional<StampedPose> last_query;
  int32_t queries_in_epoch = 0;
  bool was_lost = false;
  double query_credit = 0;
  double step_credit = 0;
  Atlas atlas;

  void Persist(Archive& archive) {
    archive(graph, finder, loops, loop_count, closed_with_ns, inverse_distance, travel, last_query,
            queries_in_epoch, was_lost, query_credit, step_credit, atlas);
  }
};

// There is one for each of the atlas's labels, with the label's revision.
struct PlacePart {
  uint64_t revision = 0;
  Place place;

  void Persist(Archive& archive) { archive(revision, place); }
};

}  // namespace reckon::legacy
