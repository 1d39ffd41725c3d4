#include "reckon/core/mapping/local_map.h"

#include <algorithm>
#include <utility>

namespace reckon {
namespace {

constexpr size_t kMaxOldSightings = 8;
// In standard deviations.
constexpr double kMaxMeanError = 3;

}  // namespace

void LocalMap::Clear() {
  first_number_ += std::ssize(keyframes_);
  keyframes_.clear();
  points_ = {};
}

void LocalMap::RemoveKeyframe(int64_t number) {
  keyframes_.erase(keyframes_.begin() + (number - first_number_));
  ++first_number_;
  points_.EraseIf([number](uint64_t /*id*/, MapPoint& point) {
    std::erase_if(point.observations,
                  [number](const auto& seen) { return seen.keyframe == number; });
    for (MapPoint::Observation& seen : point.observations)
      seen.keyframe += seen.keyframe < number ? 1 : 0;
    return point.observations.empty();
  });
}

MapPoint& LocalMap::Observe(uint64_t id, const Sighting& sighting, Sensor sensor) {
  MapPoint& point = points_[id];
  if (point.observations.empty()) {
    const Rigid& pose = keyframes_.back().world_from_camera;
    point.landmark = {pose * sighting.centre, pose.rotation * sighting.bearing};
    point.observations.reserve(4);
  }
  point.observations.push_back({newest_number(), sighting, sensor});
  return point;
}

void LocalMap::ObserveBefore(uint64_t id, const Sighting& sighting) {
  auto& observations = points_.At(id).observations;
  observations.insert(observations.begin(), {newest_number() - 1, sighting});
}

void LocalMap::Scale(const Vector3& centre, double factor) {
  for (StampedPose& pose : keyframes_)
    pose.world_from_camera.translation =
        centre + factor * (pose.world_from_camera.translation - centre);
  for (auto& [id, point] : points_) {
    point.landmark.Scale(centre, factor);
    const int64_t last = point.observations.back().keyframe;
    point.landmark.origin +=
        (1 - factor) * keyframe(last).world_from_camera.rotation * point.SightingFrom(last)->centre;
  }
}

void LocalMap::EraseIf(const std::function<bool(uint64_t, const MapPoint&)>& drop) {
  points_.EraseIf(drop);
}

bool LocalMap::IsConsistent() const {
  return first_number_ >= 0 && first_number_ < INT64_MAX / 2 &&
         std::ranges::all_of(points_, [this](const auto& entry) {
           const auto& seen = entry.second.observations;
           return !seen.empty() &&
                  std::ranges::max(seen, {}, &MapPoint::Observation::sensor).sensor <=
                      Sensor::kDepthMap &&
                  std::ranges::is_sorted(seen, {}, &MapPoint::Observation::keyframe) &&
                  seen.front().keyframe >= first_number_ && seen.back().keyframe <= newest_number();
         });
}

std::vector<PosedSighting> LocalMap::ViewsOf(const MapPoint& point) const {
  std::vector<PosedSighting> views;
  views.reserve(point.observations.size());
  for (const auto& [number, sighting, sensor] : point.observations) {
    views.push_back({&keyframe(number).world_from_camera, &sighting});
  }
  return views;
}

bool LocalMap::Retriangulate(uint64_t id) {
  MapPoint& point = points_.At(id);
  const std::vector<int> kept = TriangulateRobustly(ViewsOf(point), kMaxMeanError, point.landmark);
  for (size_t i = 0; i < kept.size(); ++i) point.observations[i] = point.observations[kept[i]];
  point.observations.resize(kept.size());
  if (kept.empty()) Erase(id);
  return !kept.empty();
}

void LocalMap::Triangulate(uint64_t id) {
  MapPoint& point = points_.At(id);
  point.landmark = reckon::Triangulate(ViewsOf(point));
}

void LocalMap::MoveKeyframes(const std::function<Rigid(const Rigid&)>& move) {
  for (StampedPose& pose : keyframes_) pose.world_from_camera = move(pose.world_from_camera);
  for (auto& [id, point] : points_) {
    Landmark assumed;
    assumed.Assume(point.landmark.inverse_distance,
                   std::abs(point.landmark.inverse_distance) + 1e-9);
    point.landmark = reckon::Triangulate(ViewsOf(point), assumed);
  }
}

void LocalMap::ChangeSightings(
    const std::function<std::optional<Sighting>(const Sighting&)>& change) {
  points_.EraseIf([&change](uint64_t /*id*/, MapPoint& point) {
    for (MapPoint::Observation& observation : point.observations) {
      const std::optional<Sighting> changed = change(observation.sighting);
      if (!changed) return true;
      observation.sighting = *changed;
    }
    return false;
  });
}

void LocalMap::TurnSecondCamera(int64_t first, const Matrix3& turn) {
  for (auto& [id, point] : points_) {
    bool turned = false;
    for (auto& [number, sighting, sensor] : point.observations) {
      if (number < first || sensor != Sensor::kSecondCamera) continue;
      sighting = sighting.InFirstCamera({turn, sighting.centre - turn * sighting.centre});
      turned = true;
    }
    if (turned && point.observations.size() > 1) Triangulate(id);
  }
}

void LocalMap::WidenRanges(double factor) {
  for (auto& [id, point] : points_) {
    for (auto& [number, sighting, sensor] : point.observations) {
      if (sensor == Sensor::kDepthMap) sighting.whitening /= factor;
    }
  }
}

void LocalMap::ThinSightingsBefore(int64_t keyframe) {
  for (auto& [id, point] : points_) {
    auto& observations = point.observations;
    while (observations.size() > kMaxOldSightings &&
           observations[kMaxOldSightings].keyframe < keyframe) {
      const int64_t middle = observations[kMaxOldSightings / 2].keyframe;
      // Only a damaged checkpoint has so many from one keyframe.
      if (middle == observations.front().keyframe) break;
      std::erase_if(observations, [middle](const auto& seen) { return seen.keyframe == middle; });
    }
  }
}

}  // namespace reckon
