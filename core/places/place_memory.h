#pragma once

#include <deque>
#include <functional>

#include "reckon/core/places/loop_finder.h"
#include "reckon/core/places/survey.h"
#include "reckon/core/sensors/place_map.h"

namespace reckon {

// Remembers places beside an odometry that knows nothing of it, and keeps the correction from that
// world to the map. For each frame the calls are the query frame's, then Correct and Work. Not
// thread-safe.
class PlaceMemory {
 public:
  // The query frame must outlive it. With a spill, no place is forgotten.
  PlaceMemory(QueryFrame& query_frame, std::optional<Spill> spill)
      : query_frame_(query_frame), spill_(std::move(spill)) {}

  // Follows odometry to a finished estimate, and sets its `map`. It does no real work.
  void Correct(Estimate& estimate);

  // At most one look at the frame and one step of the graph, by counts.
  void Work();

  // A job that finishes any loop that is being closed on a copy, and gives the map. It may run
  // later and on any thread.
  std::function<PlaceMap()> Snapshot() const;

  Survey TakeStock() const;
  Spill* spill() { return spill_ ? &*spill_ : nullptr; }

  // All but the features of the atlas's slots. Called with no work due.
  void Persist(Archive& archive);
  Atlas& atlas() { return atlas_; }

 private:
  void Follow(const Estimate& estimate);
  bool WantsQuery() const;
  void Query();
  void Learn(const LoopFinder::Result& found);
  std::vector<KeptPlace> PlacesAtHand() const;
  bool IsNew(const PlaceLabel& label, std::span<const int> unrecognised) const;

  QueryFrame& query_frame_;
  std::optional<Spill> spill_;
  PoseGraph graph_;
  Atlas atlas_;
  LoopFinder finder_;
  // The newest ones.
  std::deque<Loop> loops_;
  uint32_t loop_count_ = 0;
  std::optional<int64_t> closed_with_ns_;
  double travel_ = 0;
  // Empty until the first of a fresh start.
  std::optional<StampedPose> last_query_;
  int queries_in_epoch_ = 0;
  bool was_lost_ = false;
  // What the frames so far have earned for work: queries, and edges of the graph.
  double query_credit_ = 0;
  double step_credit_ = 0;

  // Of the frame at hand: after a loss, or in a new epoch or unit.
  bool starts_afresh_ = false;
};

}  // namespace reckon
