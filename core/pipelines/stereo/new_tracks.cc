// How an ImageFrontEnd starts tracks: it pairs free corners of the first camera with the second's.
#include <algorithm>
#include <utility>

#include "reckon/core/pipelines/stereo/image_front_end.h"
#include "reckon/core/tracking/stereo_matcher.h"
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
constexpr double kMinPartnerCorrelation = 0.9;

}  // namespace

void ImageFrontEnd::Replenish(LocalMap& map) {
  const Camera& camera = rig_.cameras[0];
  SpacingGrid spacing(
      camera.width(), camera.height(),
      SpacingGrid::RadiusFor(camera.width(), camera.height(), options_.target_tracks));
  const int target =
      std::max(static_cast<int>((is_easy_ ? kEasyTargetShare : 1) * options_.target_tracks),
               std::min(kAmpleOverLeast * options_.min_tracks, options_.target_tracks));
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
  const auto fill = [&](const auto& find_partner) {
    spread.Fill(pixels, [&](int i) {
      const auto bearing = spacing.IsFree(pixels[i]) ? camera.Unproject(pixels[i]) : std::nullopt;
      const std::optional<Vector2> partner =
          bearing ? find_partner(order[i], *bearing) : std::nullopt;
      if (!partner || !StartTrack(map, order[i], *bearing, *partner)) return false;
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
  if (!options_.patch_alignment || track_count() > (1 - kMissingShare) * target) return;
  double sum = 0;
  for (const Track& track : tracks_) {
    const MapPoint* point = track.missed_frames == 0 ? map.Find(track.id) : nullptr;
    if (point != nullptr) sum += std::max(0.0, point->landmark.inverse_distance);
  }
  // Without partners to tell the scene's depth, the cameras may not see the same scene at all.
  if (track_count() < options_.min_tracks / 2) return;
  const double nearest = kNearestOverMean * sum / track_count();
  fill([&](int corner, const Vector3& bearing) {
    return SearchSecond(corners[corner].pixel, bearing, nearest);
  });
}

std::optional<Vector2> ImageFrontEnd::SearchSecond(const Vector2& pixel, const Vector3& bearing,
                                                   double nearest) const {
  const Rigid& second_from_first = rig_.cam2_from_cam1;
  Matrix23 jacobian;
  const auto ray = rig_.cameras[0].RayOf(pixel);
  const auto far = rig_.cameras[1].Project(second_from_first.rotation * bearing, &jacobian);
  const auto near = rig_.cameras[1].Project(second_from_first.rotation * bearing +
                                            nearest * second_from_first.translation);
  if (!ray || !far || !near) return std::nullopt;
  const auto match =
      SearchPatch(images_[0], pixel, jacobian * second_from_first.rotation * ray->by_pixel,
                  images_[1], {*far, *near, 1});
  if (!match || match->correlation < kMinPartnerCorrelation) return std::nullopt;
  return match->placement.pixel;
}

bool ImageFrontEnd::StartTrack(LocalMap& map, int corner, const Vector3& bearing,
                               const Vector2& second_pixel) {
  const Vector2& pixel = corners_[0].corners()[corner].pixel;
  std::optional<LandmarkPatch> appearance = LandmarkPatch::Cut(images_[0], pixel);
  if (!appearance) return false;
  Track track{next_id_, corners_[0].descriptor(corner), *std::move(appearance)};
  const Rigid& pose = map.keyframes().back().world_from_camera;
  const Landmark at_infinity{pose.translation, pose.rotation * bearing};
  track.appearance.Seen(Matrix2::Identity(), at_infinity, rig_.cameras[0], pose);
  auto guess = track.appearance.Predict(at_infinity, rig_.cameras[1], pose * cam1_from_cam2());
  if (!guess) return false;
  guess->pixel = second_pixel;
  const std::optional<Location> second = Locate(track, 1, *guess, kGuidedRadiusPx);
  if (!second) return false;
  // The patch is as noisy as the view that it was matched in.
  const auto first = Sighting::Of(rig_.cameras[0], pixel, second->match.whitening);
  if (!first) return false;
  map.Observe(track.id, *first);
  map.Observe(track.id, second->sighting);
  if (!map.Retriangulate(track.id)) return false;
  tracks_.push_back(std::move(track));
  ++next_id_;
  return true;
}

}  // namespace reckon
