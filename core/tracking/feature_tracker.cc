#include "reckon/core/tracking/feature_tracker.h"

#include <algorithm>
#include <limits>

#include "reckon/core/tracking/pose_selection.h"
#include "reckon/core/tracking/stereo_pairing.h"

namespace reckon {
namespace {

// Typical of a Lucas-Kanade tracker.
constexpr double kFeatureNoisePx = 0.6;
// A client's tracks cost nothing to follow, so this many times the target are used.
constexpr int kFeaturesPerTarget = 4;

}  // namespace

void FeatureTracker::Load(Frame frame, std::span<const ImageQuality> /*quality*/) {
  std::vector<View> views;
  least_features_ = std::numeric_limits<int>::max();
  for (int i = 0; i < std::ssize(frame.features); ++i) {
    const size_t before = views.size();
    for (const auto& [id, pixel] : frame.features[i]) {
      if (!rig_.cameras[i].Contains(pixel) || !masks_[i].Allows(pixel)) continue;
      if (const auto sighting =
              Sighting::Of(rig_.cameras[i], pixel, Matrix2::Identity() / kFeatureNoisePx))
        views.push_back({i, {id, pixel, *sighting}});
    }
    least_features_ = std::min(least_features_, static_cast<int>(views.size() - before));
  }
  std::ranges::stable_sort(views, {}, [](const View& view) { return view.feature.id; });
  tracks_.clear();
  for (const View& view : views) {
    if (tracks_.empty() || tracks_.back().id() != view.feature.id) {
      tracks_.push_back({view});
    } else if (!tracks_.back().second) {
      tracks_.back().second = view;
    }
  }
}

Sighting FeatureTracker::SightingOf(const View& view) const {
  const Sighting& own = view.feature.sighting;
  return view.camera == 0 ? own : own.InFirstCamera(rig_.CameraFromFirst(view.camera).Inverse());
}

FoundLandmarks FeatureTracker::Find(const LocalMap& map, const Rigid& /*guess*/) {
  FoundLandmarks found;
  for (const Track& track : tracks_) {
    const MapPoint* point = map.Find(track.id());
    if (point == nullptr) continue;
    found.Add(track.id(), track.first.feature.pixel, point->landmark, SightingOf(track.first));
    found.cameras.push_back(track.first.camera);
    found.sought += WeightOf(*point);
  }
  return found;
}

// An id that disagreed has slipped to another point, or moves, and so starts afresh.
std::vector<SightedFeature> FeatureTracker::StartTracks() {
  std::vector<SightedFeature> fresh;
  for (const Track& track : tracks_) {
    if (std::ssize(confirmed_) + std::ssize(fresh) >= int64_t{kFeaturesPerTarget} * target_tracks_)
      break;
    if (std::ranges::binary_search(confirmed_, track.id())) continue;
    SightedFeature feature{track.id(), track.first.feature.pixel, SightingOf(track.first)};
    if (track.second && TriangulatePair(feature.sighting, SightingOf(*track.second)))
      feature.second = SightingOf(*track.second);
    if (feature.second || starts_ == Starts::kAny) fresh.push_back(feature);
  }
  return fresh;
}

StereoPairs FeatureTracker::PairCameras(const Located* located) {
  StereoPairs pairs{.sought = least_features_};
  for (const Track& track : tracks_) {
    if (!track.second) continue;
    pairs.found.push_back(
        {track.first.feature.pixel, track.second->feature.pixel,
         located != nullptr ? located->InverseDistanceOf(track.id()) : std::nullopt});
  }
  // A client may well track each camera's own points too.
  if (!pairs.found.empty()) pairs.sought = static_cast<int>(pairs.found.size());
  return pairs;
}

std::vector<std::pair<uint64_t, Sighting>> FeatureTracker::SightInSecond(const LocalMap& /*map*/) {
  std::vector<std::pair<uint64_t, Sighting>> sightings;
  for (const Track& track : tracks_) {
    if (track.second && std::ranges::binary_search(confirmed_, track.id()))
      sightings.emplace_back(track.id(), SightingOf(*track.second));
  }
  return sightings;
}

}  // namespace reckon
