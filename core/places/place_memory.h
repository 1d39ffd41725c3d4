#pragma once

#include <deque>
#include <functional>

#include "reckon/core/places/loop_finder.h"
#include "reckon/core/sensors/estimate.h"
#include "reckon/core/sensors/place_map.h"
#include "reckon/core/solvers/pose_refinement.h"

namespace reckon {

// Remembers places beside an odometry that knows nothing of it, and keeps the correction from that
// world to the map. For each frame the calls are Show, Saw if it was measured, Correct and Work.
// Not thread-safe.
class PlaceMemory {
 public:
  // Both must outlive it.
  PlaceMemory(const Camera& camera, const Mask& mask) : camera_(camera), mask_(mask) {}

  void Show(const GrayImage& image);

  // The landmarks that gave the pose. `ids` rise, and run parallel to the matches.
  void Saw(std::span<const uint64_t> ids, std::span<const LandmarkMatch> matches,
           const PoseFit& fit);

  // Follows odometry to a finished estimate, and sets its `map`. It does no real work.
  void Correct(Estimate& estimate);

  // At most one look at the frame and one step of the graph, by counts.
  void Work();

  // A job that finishes any loop that is being closed on a copy, and gives the map. It may run
  // later and on any thread.
  std::function<PlaceMap()> Snapshot() const;

  // All but the features of the atlas's slots. Called with no work due.
  void Persist(Archive& archive);
  Atlas& atlas() { return atlas_; }

 private:
  void Follow(const Estimate& estimate);
  Drift DriftOf(const Estimate& estimate) const;
  bool WantsLook() const;
  void Look();
  void Learn(const LoopFinder::Result& found);
  bool IsNew(const PlaceLabel& label, std::span<const int> unrecognised) const;

  const Camera& camera_;
  const Mask& mask_;

  PoseGraph graph_;
  Atlas atlas_;
  LoopFinder finder_;
  // The newest ones.
  std::deque<Loop> loops_;
  uint32_t loop_count_ = 0;
  std::optional<int64_t> closed_with_ns_;
  // The scene's usual one, in the world's lengths.
  double inverse_distance_ = 1;
  double travel_ = 0;
  // Empty until the first of a fresh start.
  std::optional<StampedPose> last_look_;
  int looks_in_epoch_ = 0;
  bool was_lost_ = false;
  // What the frames so far have earned for work: looks, and edges of the graph.
  double look_credit_ = 0;
  double step_credit_ = 0;

  // Of the frame at hand.
  GrayImage image_;
  std::vector<WorldTrack> tracks_;
  // After a loss, or in a new epoch or unit.
  bool starts_afresh_ = false;
};

}  // namespace reckon
