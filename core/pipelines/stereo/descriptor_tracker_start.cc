// How a DescriptorTracker starts tracks: it pairs free corners of the first camera with the
// second's.
#include <algorithm>
#include <utility>

#include "reckon/core/pipelines/stereo/descriptor_tracker.h"
#include "reckon/core/tracking/stereo_matcher.h"
#include "reckon/core/tracking/stereo_pairing.h"
#include "reckon/core/vision/even_spread.h"
#include "reckon/core/vision/spacing_grid.h"

namespace reckon {
namespace {

// After an easy frame this share of the target is enough, as long as that is several times what a
// pose needs.
constexpr double kEasyTargetShare = 0.7;
constexpr int kAmpleOverLeast = 4;
// Patches look for partners in the second camera if descriptors leave more than this share missing.
constexpr double kMissingShare = 0.3;
// They look this many times nearer than the mean point.
constexpr double kNearestOverMean = 3;

}  // namespace

std::vector<SightedFeature> DescriptorTracker::StartTracks() {
  DetectInSecond();
  const Camera& camera = rig_.cameras[0];
  SpacingGrid spacing(
      camera.width(), camera.height(),
      SpacingGrid::RadiusFor(camera.width(), camera.height(), options_.target_tracks));
  const int target =
      std::max(static_cast<int>((is_easy_ ? kEasyTargetShare : 1) * options_.target_tracks),
               std::min(kAmpleOverLeast * std::max(kAmpleTracks, options_.min_tracks),
                        options_.target_tracks));
  EvenSpread spread(camera.width(), camera.height(), target);
  for (const Track& track : tracks_) {
    if (!track.location) continue;
    spacing.Occupy(track.location->match.placement.pixel);
    spread.Count(track.location->match.placement.pixel);
  }
  const std::vector<Corner>& corners = corners_[0].corners();
  std::vector<int> order;
  for (int i = 0; i < std::ssize(corners); ++i) {
    if (corners[i].level == 0 && spacing.IsFree(corners[i].pixel)) order.push_back(i);
  }
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return corners[i].score; });
  std::vector<Vector2> pixels;
  pixels.reserve(order.size());
  for (const int corner : order) pixels.push_back(corners[corner].pixel);
  std::vector<SightedFeature> started;
  const auto fill = [&](const auto& find_partner) {
    spread.Fill(pixels, [&](int i) {
      const auto bearing = spacing.IsFree(pixels[i]) ? camera.Unproject(pixels[i]) : std::nullopt;
      const std::optional<Vector2> partner =
          bearing ? find_partner(order[i], *bearing) : std::nullopt;
      const auto feature = partner ? StartTrack(order[i], *bearing, *partner) : std::nullopt;
      if (!feature) return false;
      started.push_back(*feature);
      spacing.Occupy(pixels[i]);
      return true;
    });
  };
  StereoMatcher matcher(rig_, corners_[1]);
  fill([&](int corner, const Vector3& bearing) -> std::optional<Vector2> {
    const std::optional<int> second = matcher.Match(bearing, corners_[0].descriptor(corner));
    if (!second) return std::nullopt;
    return corners_[1].corners()[*second].pixel;
  });
  if (!options_.patch_alignment || track_count() > (1 - kMissingShare) * target) return started;
  // Without partners to tell the scene's depth, the cameras may not see the same scene at all.
  if (track_count() < kAmpleTracks / 2) return started;
  const double nearest = kNearestOverMean * inverse_distances_ / track_count();
  fill([&](int corner, const Vector3& /*bearing*/) -> std::optional<Vector2> {
    const auto match =
        SearchEpipolarLine({camera, images_[0]}, corners[corner].pixel,
                           {rig_.cameras[1], images_[1]}, rig_.cam2_from_cam1, 0, nearest);
    if (!match) return std::nullopt;
    return match->placement.pixel;
  });
  return started;
}

std::optional<SightedFeature> DescriptorTracker::StartTrack(int corner, const Vector3& bearing,
                                                            const Vector2& second_pixel) {
  const Vector2& pixel = corners_[0].corners()[corner].pixel;
  std::optional<LandmarkPatch> appearance = LandmarkPatch::Cut(images_[0], pixel);
  if (!appearance) return std::nullopt;
  Track track{next_id_, corners_[0].descriptor(corner), *std::move(appearance)};
  const Rigid& pose = last_pose_;
  const Landmark at_infinity{pose.translation, pose.rotation * bearing};
  track.appearance.Seen(Matrix2::Identity(), at_infinity, rig_.cameras[0], pose);
  auto guess = track.appearance.Predict(at_infinity, rig_.cameras[1], pose * cam1_from_cam2());
  if (!guess) return std::nullopt;
  guess->pixel = second_pixel;
  const std::optional<Location> second = Locate(track, 1, *guess, kGuidedRadiusPx);
  if (!second) return std::nullopt;
  // The patch is as noisy as the view that it was matched in.
  const auto first = Sighting::Of(rig_.cameras[0], pixel, second->match.whitening);
  const auto inverse_distance = first ? TriangulatePair(*first, second->sighting) : std::nullopt;
  if (!inverse_distance) return std::nullopt;
  inverse_distances_ += *inverse_distance;
  tracks_.push_back(std::move(track));
  return SightedFeature{next_id_++, pixel, *first, second->sighting};
}

}  // namespace reckon
