#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "reckon/core/base/id_map.h"
#include "reckon/core/base/prefetch.h"
#include "reckon/core/geometry/triangulation.h"
#include "reckon/core/solvers/bundle_adjustment.h"

namespace reckon {

// A landmark, and the keyframes that saw it.
struct MapPoint {
  struct Observation {
    // Keyframes are numbered from the map's first ever.
    int64_t keyframe = 0;
    Sighting sighting;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(keyframe, sighting);
    }
  };

  Landmark landmark;
  // Oldest first, and never empty.
  std::vector<Observation> observations;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(landmark, observations);
  }

  // The first from that keyframe, or null.
  const Sighting* SightingFrom(int64_t keyframe) const {
    // From the end, since it is nearly always a recent one.
    auto first = observations.end();
    while (first != observations.begin() && std::prev(first)->keyframe >= keyframe) --first;
    return first != observations.end() && first->keyframe == keyframe ? &first->sighting : nullptr;
  }
};

// The latest keyframes and the landmarks seen in them.
class LocalMap {
 public:
  // Each keyframe is refined again with the next few.
  static constexpr int kIterations = 2;

  void Clear();
  bool empty() const { return keyframes_.empty(); }
  const std::vector<StampedPose>& keyframes() const { return keyframes_; }
  const IdMap<MapPoint>& points() const { return points_; }
  int64_t first_number() const { return first_number_; }
  int64_t newest_number() const { return first_number_ + std::ssize(keyframes_) - 1; }
  const StampedPose& keyframe(int64_t number) const { return keyframes_[number - first_number_]; }

  // Null if there is no such point.
  const MapPoint* Find(uint64_t id) const { return points_.Find(id); }

  // Before a walk over the points of these tracks. Here their cache misses overlap.
  template <typename Tracks>
  void PrefetchPoints(const Tracks& tracks) const {
    for (const auto& track : tracks) {
      if (const MapPoint* point = Find(track.id)) Prefetch(*point);
    }
  }

  void AddKeyframe(const StampedPose& pose) { keyframes_.push_back(pose); }

  // With its sightings, and the points that then have none. The keyframes before it move up by one
  // number.
  void RemoveKeyframe(int64_t number);

  // For an estimator of the caller's own. The keyframe and the point must exist.
  Rigid& PoseOf(int64_t number) { return keyframes_[number - first_number_].world_from_camera; }
  Landmark& LandmarkOf(uint64_t id) { return points_.At(id).landmark; }

  // Adds a sighting from the newest keyframe. A new point starts at infinity.
  MapPoint& Observe(uint64_t id, const Sighting& sighting);

  // Adds a sighting from the keyframe before, to a point that only the newest has seen.
  void ObserveBefore(uint64_t id, const Sighting& sighting);

  // Multiplies all lengths, about `centre`.
  void Scale(const Vector3& centre, double factor);

  // Triangulates a point afresh, without the sightings that disagree. If fewer than two agree, the
  // point is erased and the result is false.
  bool Retriangulate(uint64_t id);

  // Refines the distance of a point that one keyframe alone has seen, with a view from between
  // keyframes.
  void RefineYoungPoint(uint64_t id, const PosedSighting& view);

  void Erase(uint64_t id) { points_.Erase(id); }
  void EraseIf(const std::function<bool(const MapPoint&)>& drop);

  // Bundle adjustment of the newest `window` keyframes, holding the older ones, or at least the
  // first, still. Points of the newest keyframe that still disagree are then triangulated afresh.
  // Returns the adjustment's cost.
  double Refine(int window, int iterations = kIterations, const ExtraBundleTerms& extra_terms = {});

  // The number of the last keyframe that such a refinement holds still.
  int64_t LastFixed(int window) const { return std::max(first_number_, newest_number() - window); }

  // Moves each keyframe after `last_fixed`, and triangulates afresh what they saw.
  void MoveKeyframes(int64_t last_fixed, const std::function<Rigid(const Rigid&)>& move);

  // Replaces each sighting. A point is erased if one of its own has no replacement.
  void ChangeSightings(const std::function<std::optional<Sighting>(const Sighting&)>& change);

  // Turns what a rig's second camera saw, from keyframe `first` on, about that camera's centre, and
  // triangulates those points afresh.
  void TurnSecondCamera(int64_t first, const Matrix3& turn);

  // Makes each distance that is known to this share its point's prior, so that it outlasts the
  // sightings that gave it.
  void HoldDepths(double known_share);

  // Bounds the map: keeps `history` keyframes behind the window, whose sightings tie long tracks to
  // poses that no longer move. Drops the points that the window did not see, unless they are
  // `wanted`.
  void Prune(int window, int history, const std::function<bool(uint64_t)>& wanted = {});

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(keyframes_, first_number_, points_);
    archive.Require(!archive.reading() || IsConsistent());
  }

 private:
  bool IsConsistent() const;
  double MeanError(const MapPoint& point) const;
  std::vector<PosedSighting> ViewsOf(const MapPoint& point) const;

  std::vector<StampedPose> keyframes_;
  int64_t first_number_ = 0;
  IdMap<MapPoint> points_;
};

}  // namespace reckon
