#include "reckon/core/places/place.h"

#include <cmath>

#include "reckon/core/places/features.h"

namespace reckon {

Place DescribePlace(const GrayImage& image, const Camera& camera, const Mask& mask) {
  return DescribeFeatures(image, camera, mask, Place::kMaxFeatures);
}

void LendDistances(std::span<const TrackedRay> tracks, Place& place) {
  constexpr int kNeighbours = 3;
  // How fast a surface's inverse distance changes with the angle, as a share of itself.
  constexpr float kSlope = 1.5;
  constexpr float kLeastGap = 0.003F;
  for (PlaceFeature& feature : place.features) {
    // By cosine, nearest first.
    std::array<std::pair<float, const RangedRay*>, kNeighbours> nearest;
    nearest.fill({-1, &tracks[0].ray});
    for (const TrackedRay& track : tracks) {
      const float cosine = track.ray.Dot(feature.ray);
      if (cosine <= nearest.back().first) continue;
      nearest.back() = {cosine, &track.ray};
      for (int k = kNeighbours - 1; k > 0 && nearest[k].first > nearest[k - 1].first; --k)
        std::swap(nearest[k], nearest[k - 1]);
    }
    double weights = 0;
    double sum = 0;
    double squares = 0;
    for (const auto& [cosine, ray] : nearest) {
      const double gap2 = 2 * std::max(0.0F, 1 - cosine) + kLeastGap * kLeastGap;
      const double variance =
          std::pow(ray->sigma, 2) + gap2 * std::pow(kSlope * ray->inverse_distance, 2);
      // A sure track far away must not outweigh a young one on the feature itself.
      const double weight = 1 / gap2;
      weights += weight;
      sum += weight * ray->inverse_distance;
      squares += weight * (std::pow(ray->inverse_distance, 2) + variance);
    }
    const double mean = sum / weights;
    feature.ray.inverse_distance = static_cast<float>(mean);
    feature.ray.sigma =
        static_cast<float>(std::sqrt(std::max(squares / weights - mean * mean, 1e-18)));
  }
}

}  // namespace reckon
