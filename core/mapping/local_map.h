#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "reckon/core/base/id_map.h"
#include "reckon/core/base/prefetch.h"
#include "reckon/core/geometry/triangulation.h"

namespace reckon {

// What made a sighting: the camera of a rig in which the landmark is tracked, or a sensor that adds
// its distance. A depth map's is a range, as SightingOfRange gives it.
enum class Sensor : uint8_t { kTrackingCamera, kSecondCamera, kDepthMap };

// A landmark, and the keyframes that saw it.
struct MapPoint {
  struct Observation {
    // Keyframes are numbered from the map's first ever.
    int64_t keyframe = 0;
    Sighting sighting;
    Sensor sensor = Sensor::kTrackingCamera;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(keyframe, sighting, sensor);
    }
  };

  Landmark landmark;
  // Oldest first, and never empty. A keyframe has the tracking camera's, and then at most one
  // other.
  std::vector<Observation> observations;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(landmark, observations);
  }

  // From the first keyframe that saw it to the last.
  int64_t age() const { return observations.back().keyframe - observations.front().keyframe; }

  // Whether a sensor has measured its distance in metres.
  bool is_ranged() const {
    return std::ranges::any_of(observations, [](const Observation& observation) {
      return observation.sensor != Sensor::kTrackingCamera;
    });
  }

  // The tracking camera's from that keyframe, or null.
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
  void Clear();
  bool empty() const { return keyframes_.empty(); }
  const std::vector<StampedPose>& keyframes() const { return keyframes_; }
  const IdMap<MapPoint>& points() const { return points_; }
  int64_t first_number() const { return first_number_; }
  int64_t newest_number() const { return first_number_ + std::ssize(keyframes_) - 1; }
  const StampedPose& keyframe(int64_t number) const { return keyframes_[number - first_number_]; }

  // Above those of all its points.
  uint64_t unused_id() const { return points_.unused_id(); }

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
  MapPoint& Observe(uint64_t id, const Sighting& sighting, Sensor sensor = Sensor::kTrackingCamera);

  // Adds a sighting from the keyframe before, to a point that only the newest has seen.
  void ObserveBefore(uint64_t id, const Sighting& sighting);

  // Multiplies all lengths, about `centre`. The rig keeps its size, and each landmark its ray from
  // the camera that last saw it.
  void Scale(const Vector3& centre, double factor);

  // Triangulates a point afresh, without the sightings that disagree. If fewer than two agree, the
  // point is erased and the result is false.
  bool Retriangulate(uint64_t id);

  // The same with all of its sightings.
  void Triangulate(uint64_t id);
  void Erase(uint64_t id) { points_.Erase(id); }
  void EraseIf(const std::function<bool(uint64_t, const MapPoint&)>& drop);

  // Moves each keyframe, and triangulates all points afresh.
  void MoveKeyframes(const std::function<Rigid(const Rigid&)>& move);
  // Replaces each sighting. A point is erased if one of its own has no replacement.
  void ChangeSightings(const std::function<std::optional<Sighting>(const Sighting&)>& change);

  // Turns what a rig's second camera saw, from keyframe `first` on, about that camera's centre, and
  // triangulates those points afresh.
  void TurnSecondCamera(int64_t first, const Matrix3& turn);

  // Multiplies the standard deviation of each depth map's range.
  void WidenRanges(double factor);
  // Bounds each point's sightings from before that keyframe. The oldest and the newest stay.
  void ThinSightingsBefore(int64_t keyframe);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(keyframes_, first_number_, points_);
    archive.Require(!archive.reading() || IsConsistent());
  }

 private:
  bool IsConsistent() const;
  std::vector<PosedSighting> ViewsOf(const MapPoint& point) const;

  std::vector<StampedPose> keyframes_;
  int64_t first_number_ = 0;
  IdMap<MapPoint> points_;
};

}  // namespace reckon
