#include "reckon/core/tracking/feature_tracker.h"

#include <algorithm>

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
  for (size_t i = 0; i < frame.features.size(); ++i) {
    features_[i].clear();
    for (const auto& [id, pixel] : frame.features[i]) {
      if (!rig_.cameras[i].Contains(pixel) || !masks_[i].Allows(pixel)) continue;
      if (const auto sighting =
              Sighting::Of(rig_.cameras[i], pixel, Matrix2::Identity() / kFeatureNoisePx))
        features_[i].push_back({id, pixel, *sighting});
    }
    std::ranges::sort(features_[i], {}, &SightedFeature::id);
  }
}

FoundLandmarks FeatureTracker::Find(const LocalMap& map, const Rigid& /*guess*/) {
  FoundLandmarks found;
  for (const SightedFeature& feature : features_[0]) {
    const MapPoint* point = map.Find(feature.id);
    if (point == nullptr) continue;
    found.Add(feature.id, feature.pixel, point->landmark, feature.sighting);
    found.sought += WeightOf(*point);
  }
  return found;
}

// An id that disagreed has slipped to another point, or moves, and so starts afresh.
std::vector<SightedFeature> FeatureTracker::StartTracks() {
  std::vector<SightedFeature> fresh;
  for (SightedFeature feature : features_[0]) {
    if (std::ssize(confirmed_) + std::ssize(fresh) >= int64_t{kFeaturesPerTarget} * target_tracks_)
      break;
    if (std::ranges::binary_search(confirmed_, feature.id)) continue;
    feature.second = SecondSighting(feature.id);
    if (rig_.cameras.size() == 1 ||
        (feature.second && TriangulatePair(feature.sighting, *feature.second)))
      fresh.push_back(feature);
  }
  return fresh;
}

const SightedFeature* FeatureTracker::PartnerOf(uint64_t id) const {
  const auto found = std::ranges::lower_bound(features_[1], id, {}, &SightedFeature::id);
  return found != features_[1].end() && found->id == id ? &*found : nullptr;
}

std::optional<Sighting> FeatureTracker::SecondSighting(uint64_t id) const {
  const SightedFeature* partner = PartnerOf(id);
  if (partner == nullptr) return std::nullopt;
  return partner->sighting.InFirstCamera(rig_.cam2_from_cam1.Inverse());
}

StereoPairs FeatureTracker::PairCameras(const Located* located) {
  StereoPairs pairs{.sought = static_cast<int>(std::min(features_[0].size(), features_[1].size()))};
  for (const SightedFeature& feature : features_[0]) {
    const SightedFeature* partner = PartnerOf(feature.id);
    if (partner == nullptr) continue;
    pairs.found.push_back(
        {feature.pixel, partner->pixel,
         located != nullptr ? located->InverseDistanceOf(feature.id) : std::nullopt});
  }
  // A client may well track each camera's own points too.
  if (!pairs.found.empty()) pairs.sought = static_cast<int>(pairs.found.size());
  return pairs;
}

std::vector<std::pair<uint64_t, Sighting>> FeatureTracker::SightInSecond(const LocalMap& /*map*/) {
  std::vector<std::pair<uint64_t, Sighting>> sightings;
  for (const uint64_t id : confirmed_) {
    if (const std::optional<Sighting> second = SecondSighting(id))
      sightings.emplace_back(id, *second);
  }
  return sightings;
}

}  // namespace reckon
