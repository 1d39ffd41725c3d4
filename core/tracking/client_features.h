#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "reckon/core/geometry/sighting.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/tracking/found_landmarks.h"
#include "reckon/core/tracking/pose_vote.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

// A point of an image, with its ray.
struct SightedFeature {
  uint64_t id = 0;
  Vector2 pixel = Vector2::Zero();
  Sighting sighting;
};

// A client's features as rays, in order of id, without those under the mask or outside the image.
inline std::vector<SightedFeature> SightFeatures(const std::vector<Feature>& features,
                                                 const Camera& camera, const Mask& mask) {
  // Typical of a Lucas-Kanade tracker.
  constexpr double kNoisePx = 0.6;
  std::vector<SightedFeature> sighted;
  for (const auto& [id, pixel] : features) {
    if (!camera.Contains(pixel) || !mask.Allows(pixel)) continue;
    if (const auto sighting = Sighting::Of(camera, pixel, Matrix2::Identity() / kNoisePx)) {
      sighted.push_back({id, pixel, *sighting});
    }
  }
  std::ranges::sort(sighted, {}, &SightedFeature::id);
  return sighted;
}

inline FoundLandmarks FindInMap(const std::vector<SightedFeature>& features, const LocalMap& map) {
  FoundLandmarks found;
  for (const auto& [id, pixel, sighting] : features) {
    const MapPoint* point = map.Find(id);
    if (point == nullptr) continue;
    found.Add(id, pixel, point->landmark, sighting);
    found.sought += VoteOf(*point);
  }
  return found;
}

// Null if the list, which is in order of id, does not have it.
inline const SightedFeature* FindFeature(const std::vector<SightedFeature>& features, uint64_t id) {
  const auto found = std::ranges::lower_bound(features, id, {}, &SightedFeature::id);
  return found != features.end() && found->id == id ? &*found : nullptr;
}

}  // namespace reckon
