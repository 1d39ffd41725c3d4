#include "reckon/core/mapping/local_map.h"

#include <algorithm>
#include <utility>

namespace reckon {
namespace {

// A point keeps only its first few sightings from behind the window, and bundle adjustment stays
// cheap.
constexpr size_t kMaxFixedSightings = 8;
constexpr int kPosesThatFixScale = 5;
// In standard deviations.
constexpr double kMaxMeanError = 3;

double Extent(const std::vector<StampedPose>& poses) {
  double sum = 0;
  for (const StampedPose& pose : poses)
    sum += (pose.world_from_camera.translation - poses[0].world_from_camera.translation).norm();
  return sum;
}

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

MapPoint& LocalMap::Observe(uint64_t id, const Sighting& sighting) {
  MapPoint& point = points_[id];
  if (point.observations.empty()) {
    const Rigid& pose = keyframes_.back().world_from_camera;
    point.landmark = {pose * sighting.centre, pose.rotation * sighting.bearing};
    point.observations.reserve(4);
  }
  point.observations.push_back({newest_number(), sighting});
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
  for (auto& [id, point] : points_) point.landmark.Scale(centre, factor);
}

void LocalMap::EraseIf(const std::function<bool(const MapPoint&)>& drop) {
  points_.EraseIf([&drop](uint64_t /*id*/, const MapPoint& point) { return drop(point); });
}

bool LocalMap::IsConsistent() const {
  return first_number_ >= 0 && first_number_ < INT64_MAX / 2 &&
         std::ranges::all_of(points_, [this](const auto& entry) {
           const auto& seen = entry.second.observations;
           return !seen.empty() &&
                  std::ranges::is_sorted(seen, {}, &MapPoint::Observation::keyframe) &&
                  seen.front().keyframe >= first_number_ && seen.back().keyframe <= newest_number();
         });
}

std::vector<PosedSighting> LocalMap::ViewsOf(const MapPoint& point) const {
  std::vector<PosedSighting> views;
  views.reserve(point.observations.size());
  for (const auto& [number, sighting] : point.observations) {
    views.push_back({&keyframe(number).world_from_camera, &sighting});
  }
  return views;
}

double LocalMap::MeanError(const MapPoint& point) const {
  double sum = 0;
  for (const auto& [number, sighting] : point.observations)
    sum += ReprojectionError(point.landmark, {&keyframe(number).world_from_camera, &sighting});
  return sum / static_cast<double>(point.observations.size());
}

bool LocalMap::Retriangulate(uint64_t id) {
  MapPoint& point = points_.At(id);
  const std::vector<int> kept = TriangulateRobustly(ViewsOf(point), kMaxMeanError, point.landmark);
  for (size_t i = 0; i < kept.size(); ++i) point.observations[i] = point.observations[kept[i]];
  point.observations.resize(kept.size());
  if (kept.empty()) Erase(id);
  return !kept.empty();
}

void LocalMap::RefineYoungPoint(uint64_t id, const PosedSighting& view) {
  MapPoint* point = points_.Find(id);
  if (point == nullptr || point->observations.size() != 1) return;
  Landmark& landmark = point->landmark;
  landmark = Triangulate(std::array{ViewsOf(*point)[0], view}, landmark);
  // That view's pose was fitted to these same points, so it proves less than it seems to.
  landmark.inverse_distance_variance = std::min(9 * landmark.inverse_distance_variance,
                                                std::pow(landmark.prior_inverse_distance, 2));
}

void LocalMap::MoveKeyframes(int64_t last_fixed, const std::function<Rigid(const Rigid&)>& move) {
  for (size_t i = last_fixed + 1 - first_number_; i < keyframes_.size(); ++i)
    keyframes_[i].world_from_camera = move(keyframes_[i].world_from_camera);
  for (auto& [id, point] : points_) {
    if (point.observations.back().keyframe > last_fixed)
      point.landmark = Triangulate(ViewsOf(point), point.landmark);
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
    for (auto& [number, sighting] : point.observations) {
      if (number < first || sighting.centre.isZero(0)) continue;
      sighting = sighting.InFirstCamera({turn, sighting.centre - turn * sighting.centre});
      turned = true;
    }
    if (turned && point.observations.size() > 1)
      point.landmark = Triangulate(ViewsOf(point), point.landmark);
  }
}

void LocalMap::HoldDepths(double known_share) {
  for (auto& [id, point] : points_) {
    Landmark& landmark = point.landmark;
    const double sigma = known_share * landmark.inverse_distance;
    if (!(sigma > 0 && landmark.inverse_distance_variance <= sigma * sigma)) continue;
    landmark.prior_inverse_distance = landmark.inverse_distance;
    landmark.prior_information = 4 / (sigma * sigma);
  }
}

double LocalMap::Refine(int window, int iterations, const ExtraBundleTerms& extra_terms) {
  Bundle bundle;
  for (const StampedPose& pose : keyframes_) bundle.poses.push_back(pose.world_from_camera);
  bundle.first_free = static_cast<int>(LastFixed(window) + 1 - first_number_);
  std::vector<std::pair<uint64_t, MapPoint*>> all;
  for (auto& [id, point] : points_) {
    all.emplace_back(id, &point);
    Prefetch(point.observations.front().keyframe);
    Prefetch(point.observations.back().keyframe);
  }
  std::vector<std::pair<uint64_t, const MapPoint*>> current;
  for (size_t i = 0; i < all.size(); ++i) {
    const uint64_t id = all[i].first;
    MapPoint& point = *all[i].second;
    if (i + 4 < all.size()) PrefetchAll<MapPoint::Observation>(all[i + 4].second->observations);
    const int64_t last = point.observations.back().keyframe;
    if (last == point.observations.front().keyframe) continue;
    if (last == newest_number()) current.emplace_back(id, &point);
    if (last - first_number_ < bundle.first_free) continue;
    for (const auto& [number, sighting] : point.observations) {
      bundle.observations.push_back({static_cast<int>(number - first_number_), &sighting});
    }
    bundle.points.push_back({&point.landmark, static_cast<int>(bundle.observations.size())});
  }
  // The first few fixed poses lie close together and leave a single camera's scale all but free.
  // The weak priors would then move it.
  const double extent_before = Extent(keyframes_);
  const bool holds_scale =
      bundle.first_free <= kPosesThatFixScale && extent_before > 0 && !bundle.points.empty() &&
      bundle.points[0].landmark->prior_information > 0 &&
      std::ranges::all_of(bundle.observations, [](const Bundle::Observation& observation) {
        return observation.sighting->centre.isZero(0);
      });
  // A young map of one camera starts far from its optimum.
  const double cost = AdjustBundle(
      bundle, holds_scale && bundle.first_free == 1 ? 3 * iterations : iterations, extra_terms);
  for (size_t i = 0; i < keyframes_.size(); ++i) keyframes_[i].world_from_camera = bundle.poses[i];

  if (holds_scale)
    Scale(Vector3(keyframes_[0].world_from_camera.translation), extent_before / Extent(keyframes_));
  for (const auto& [id, point] : current) {
    if (bundle.free_poses() <= 0 || !(MeanError(*point) <= kMaxMeanError)) Retriangulate(id);
  }
  return cost;
}

void LocalMap::Prune(int window, int history, const std::function<bool(uint64_t)>& wanted) {
  const int64_t excess = std::max<int64_t>(0, std::ssize(keyframes_) - window - history);
  keyframes_.erase(keyframes_.begin(), keyframes_.begin() + excess);
  first_number_ += excess;
  // The first keyframe that the next refinement will move, or the newest if that is none.
  const int64_t first_free = newest_number() + 2 - std::max(window, 2);
  points_.EraseIf([&](uint64_t id, MapPoint& point) {
    auto& observations = point.observations;
    const auto is_fixed = [=](const MapPoint::Observation& seen) {
      return seen.keyframe < first_free - 1;
    };
    while (!observations.empty() && observations.front().keyframe < first_number_)
      observations.erase(observations.begin());
    while (observations.size() > kMaxFixedSightings && is_fixed(observations[kMaxFixedSightings]))
      observations.erase(observations.begin() + kMaxFixedSightings);
    return observations.empty() ||
           (observations.back().keyframe < first_free && !(wanted && wanted(id)));
  });
}

}  // namespace reckon
