#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "reckon/core/places/place_index.h"
#include "reckon/core/places/pose_graph.h"
#include "reckon/core/places/query_frame.h"
#include "reckon/core/places/recognition.h"

namespace reckon {

// What is kept about a place beside its features.
struct PlaceLabel {
  // In the pose graph.
  uint64_t node = 0;
  double inverse_distance = 1;
  // The changes of view since the session began, added up.
  double travel = 0;
  // The id of the youngest track that it saw.
  uint64_t youngest_track = 0;
  // The most features by which it, or somewhere close, has passed for somewhere else.
  int alias_inliers = 0;
  // Of the atlas, when its features last changed.
  uint64_t revision = 0;

  Viewpoint ViewpointIn(const PoseGraph& graph) const {
    return {graph.node(node).map_from_camera(), inverse_distance};
  }

  void Persist(Archive& archive);
};

// A place with what its node knew, so that it means something after the graph has let that go.
struct KeptPlace {
  uint64_t node = 0;
  int64_t timestamp_ns = 0;
  uint32_t epoch = 0;
  bool metric = false;
  Rigid world_from_camera;
  double inverse_distance = 1;
  std::shared_ptr<const Place> place;

  static KeptPlace Of(const PlaceLabel& label, std::shared_ptr<const Place> place,
                      const PoseGraph& graph);
  void Persist(Archive& archive);
};

// The places that a session remembers. A new one is a draft while odometry still tracks what it
// shows, and its distances improve. It then takes a slot, where it can be searched for and seldom
// changes, so that a checkpoint need only carry the slots that did.
class Atlas {
 public:
  static constexpr size_t kMaxPlaces = 256;

  struct Draft {
    PlaceLabel label;
    Place place;
    // In order of id, and never empty.
    std::vector<TrackedRay> tracks;

    void Persist(Archive& archive);
  };

  // By slot.
  const std::vector<PlaceLabel>& labels() const { return labels_; }
  const std::vector<std::shared_ptr<const Place>>& places() const { return places_; }
  const std::deque<Draft>& drafts() const { return drafts_; }

  void Add(Draft draft, PoseGraph& graph);

  // Improves the drafts with the newest frame's tracks, which are in order of id, and shelves the
  // oldest if it has been left behind.
  void Follow(std::span<const WorldTrack> tracks, double travel, PoseGraph& graph);
  void ShelveAll(PoseGraph& graph);

  // Those that have given way since the last call.
  std::vector<KeptPlace> TakeEvicted() { return std::exchange(evicted_, {}); }

  std::vector<double> Vote(const Place& view, const std::vector<bool>& wanted) const {
    return index_.Vote(places_, view, wanted);
  }

  void NoteAlias(int slot, int inliers) {
    labels_[slot].alias_inliers = std::max(labels_[slot].alias_inliers, inliers);
  }

  // Does nothing if that node's place has given way.
  void Refine(uint64_t node, std::span<const RefinedFeature> refined);

  // All but the slots' features. These follow in one of two ways: together, or each slot apart.
  void Persist(Archive& archive, const PoseGraph& graph);
  void PersistSlots(Archive& archive);
  uint64_t revision() const { return revision_; }
  std::map<uint32_t, std::string> SaveSlots(uint64_t after_revision);
  bool RestoreSlots(const std::map<uint32_t, std::string>& saved);

 private:
  void ShelveOldest(PoseGraph& graph);
  size_t MostRedundant(const PoseGraph& graph) const;
  void PersistSlot(Archive& archive, size_t slot);

  std::vector<PlaceLabel> labels_;
  std::vector<std::shared_ptr<const Place>> places_;
  std::deque<Draft> drafts_;
  PlaceIndex index_;
  uint64_t revision_ = 0;
  std::vector<KeptPlace> evicted_;
};

}  // namespace reckon
