// How a RigTracker measures distances: it finds a track in a second camera that overlaps its own.
#include <algorithm>

#include "reckon/core/base/median.h"
#include "reckon/core/tracking/rig_tracker.h"
#include "reckon/core/tracking/stereo_pairing.h"

namespace reckon {
namespace {

// A distance that was measured before is searched within this share of its inverse.
constexpr double kKnownSpread = 0.15;
// Any other from infinity to this many times nearer than the typical point. While that is not
// known either, up to this parallax, in radians.
constexpr double kNearestOverTypical = 3;
constexpr double kWidestParallax = 0.2;
constexpr size_t kLeastPairs = 10;
constexpr double kMaxRoundTripPx = 1;

}  // namespace

std::optional<Sighting> RigTracker::SightInPartner(
    int camera, const Vector2& pixel, const Sighting& own,
    const std::optional<double>& inverse_distance) const {
  const CameraImage from{rig_.cameras[camera], channels_[camera].tracker->last_image()};
  for (const int partner : channels_[camera].partners) {
    if (!channels_[partner].sees()) continue;
    const CameraImage to{rig_.cameras[partner], channels_[partner].tracker->last_image()};
    const Rigid partner_from_first = rig_.CameraFromFirst(partner);
    const Rigid to_from_from = partner_from_first * FirstFromCamera(camera);
    double farthest = 0;
    double nearest = kWidestParallax / to_from_from.translation.norm();
    if (inverse_distance) {
      farthest = (1 - kKnownSpread) * *inverse_distance;
      nearest = (1 + kKnownSpread) * *inverse_distance;
    } else if (paired_inverse_distance_) {
      nearest = kNearestOverTypical * *paired_inverse_distance_;
    }
    const auto middle = to.camera.Project(partner_from_first.rotation * own.bearing +
                                          (farthest + nearest) / 2 * to_from_from.translation);
    if (!middle || !to.camera.Contains(*middle)) continue;

    const auto match = SearchEpipolarLine(from, pixel, to, to_from_from, farthest, nearest);
    if (!match) return std::nullopt;
    const Vector2& found = match->placement.pixel;
    if (!to.camera.Contains(found) || !masks_[partner].Allows(found)) return std::nullopt;
    // On a long line, a pattern that repeats or a hidden point gives a false match.
    if (!inverse_distance) {
      const auto back = SearchEpipolarLine(to, found, from, to_from_from.Inverse(), 0, nearest);
      if (!back || (back->placement.pixel - pixel).norm() > kMaxRoundTripPx) return std::nullopt;
    }
    const auto sighting = Sighting::Of(to.camera, found, match->whitening);
    if (!sighting) return std::nullopt;
    const Sighting second = sighting->InFirstCamera(partner_from_first.Inverse());
    return TriangulatePair(own, second) ? std::optional(second) : std::nullopt;
  }
  return std::nullopt;
}

std::vector<std::pair<uint64_t, Sighting>> RigTracker::SightInSecond(const LocalMap& map) {
  const FoundLandmarks& found = confirmed_.found;
  std::vector<std::optional<double>> inverse_distances(found.ids.size());
  std::vector<double> measured;
  for (size_t i = 0; i < found.ids.size(); ++i) {
    const MapPoint* point = map.Find(found.ids[i]);
    if (point == nullptr || !point->is_ranged()) continue;
    measured.push_back(
        std::max(0.0, point->landmark.InverseDistanceFrom(confirmed_.fit.world_from_camera *
                                                          FirstFromCamera(found.CameraOf(i)))));
    inverse_distances[i] = measured.back();
  }
  if (measured.size() >= kLeastPairs) paired_inverse_distance_ = RoughMedian(measured);

  std::vector<std::pair<uint64_t, Sighting>> sightings;
  for (size_t i = 0; i < found.ids.size(); ++i) {
    if (!confirmed_.fit.is_inlier[i]) continue;
    if (const auto second = SightInPartner(found.CameraOf(i), found.pixels[i],
                                           found.matches[i].sighting, inverse_distances[i]))
      sightings.emplace_back(found.ids[i], *second);
  }
  return sightings;
}

}  // namespace reckon
