// How a PatchTracker finds its tracks in a frame. Nothing here changes them.
#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/tracking/patch_tracker.h"
#include "reckon/core/tracking/pose_selection.h"
#include "reckon/core/tracking/wide_search.h"
#include "reckon/core/vision/spacing_grid.h"

namespace reckon {
namespace {

constexpr int kCoarseTracks = 32;
// They come from this share of the tracks: the oldest, which are the likeliest to be of the scene.
constexpr double kCoarseShare = 0.6;
// Shares of the image's width: the first is for an ordinary frame, the second for a jolt.
constexpr std::array<double, 2> kCoarseReach = {0.04, 0.2};
constexpr double kMinFollowCorrelation = 0.7;
constexpr double kMinPinCorrelation = 0.85;
constexpr double kMaxPinShift = 1.2;
// A match this good between two frames is better than one with a coarse patch.
constexpr double kSureFollowCorrelation = 0.9;
// From a precise coarse pose, a track whose depth leaves it this vague at most is pinned without a
// search.
constexpr double kMaxVaguenessPx = 1;
constexpr double kMaxInPlaceShift = 1.5;
// If this share of what a precise coarse pose led to fits the pose, a second search would add
// nothing.
constexpr double kCompleteShare = 0.85;
// Once the pose is known, a track is this near its line.
constexpr double kGuidedHalfWidth = 2;
constexpr double kLostHalfWidth = 3;
constexpr double kKnownSpeedError = 0.03;

Matrix2 WithNoise(const Matrix2& whitening, double noise_px) {
  if (noise_px == 0) return whitening;
  return WhiteningOf((whitening.transpose() * whitening).inverse() +
                     noise_px * noise_px * Matrix2::Identity());
}

}  // namespace

Landmark PatchTracker::Anchored(const Track& track, const Landmark& landmark) const {
  const Vector3 seen = landmark.SeenFrom(last_pose_);
  const double shrink = 1 / seen.norm();
  return {last_pose_.translation,
          last_pose_.rotation * camera_.Unproject(track.pixel).value_or(seen * shrink),
          std::max(0.0, landmark.inverse_distance) * shrink,
          landmark.inverse_distance_variance * shrink * shrink};
}

std::optional<PatchTracker::Expectation> PatchTracker::Expect(const Track& track,
                                                              const Landmark& anchored,
                                                              const Rigid& pose,
                                                              double speed_error) const {
  const auto now = track.appearance.Predict(anchored, camera_, pose);
  const auto before = track.appearance.Predict(anchored, camera_, last_pose_);
  if (!now || !before) return std::nullopt;
  // A wrongly predicted speed also moves a point along its line.
  const double spread =
      2 * std::sqrt(anchored.inverse_distance_variance) + speed_error * anchored.inverse_distance;
  const auto at = [&](double inverse_distance) {
    return camera_
        .Project(
            Landmark{anchored.origin, anchored.direction, std::max(0.0, inverse_distance)}.SeenFrom(
                pose))
        .value_or(now->pixel);
  };
  return Expectation{
      now->pixel,
      {at(anchored.inverse_distance - spread), at(anchored.inverse_distance + spread)},
      now->linear * before->linear.inverse()};
}

std::optional<PatchMatch> PatchTracker::FollowAlongLine(const Track& track,
                                                        const Landmark& anchored, const Rigid& pose,
                                                        const Reach& reach) const {
  const std::optional<Expectation> expected = Expect(track, anchored, pose);
  if (!expected || !camera_.Contains(expected->pixel)) return std::nullopt;
  return SearchPatch(last_image(), track.pixel, expected->linear, image(),
                     {expected->band.start, expected->band.end, reach.half_width}, reach.level);
}

CoarsePose PatchTracker::TrackCoarsely(const LocalMap& map, const Rigid& guess) const {
  const int stride = 1 + static_cast<int>(kCoarseShare * track_count()) / kCoarseTracks;
  for (const double reach : kCoarseReach) {
    std::vector<CoarseMatch> matches;
    int tried = 0;
    int live = 0;
    for (auto track = tracks_.begin(); track != tracks_.end() && tried < kCoarseTracks; ++track) {
      const MapPoint* point =
          track->missed_frames == 0 && live++ % stride == 0 ? map.Find(track->id) : nullptr;
      if (point == nullptr) continue;
      const Landmark anchored = Anchored(*track, point->landmark);
      const std::optional<Expectation> expected = Expect(*track, anchored, guess);
      if (!expected || !camera_.Contains(expected->pixel)) continue;
      ++tried;
      const auto match =
          SearchPatch(last_image(), track->pixel, expected->linear, image(),
                      {expected->pixel, expected->pixel, reach * camera_.width()}, 1);
      if (match && match->correlation >= kMinFollowCorrelation)
        matches.push_back({anchored, expected->pixel, match->placement.pixel});
    }
    const int min_agreeing = std::max(4, tried / (reach == kCoarseReach[0] ? 3 : 5));
    const std::optional<CoarsePose> coarse =
        FitCoarseRotation(camera_, guess, matches, min_agreeing);
    if (!coarse) continue;
    if (!trusts_map_) return *coarse;
    return FitCoarsePose(camera_, coarse->world_from_camera, matches, tried).value_or(*coarse);
  }
  return {guess, kCoarseReach[0] * camera_.width()};
}

std::optional<PatchMatch> PatchTracker::PinInPlace(const Track& track, const Landmark& landmark,
                                                   const Rigid& pose) const {
  const Vector3 before = landmark.SeenFrom(last_pose_);
  const Vector3 step =
      last_pose_.rotation.transpose() * (pose.translation - last_pose_.translation);
  const double vagueness_px = std::sqrt(landmark.inverse_distance_variance) *
                              before.cross(step).norm() / before.squaredNorm() *
                              camera_.focal_length();
  if (!(vagueness_px < kMaxVaguenessPx)) return std::nullopt;
  track.appearance.Prefetch();
  std::optional<PatchPlacement> expected = track.appearance.Predict(landmark, camera_, pose);
  const std::optional<Vector2> last_pixel = camera_.Project(before);
  if (!expected || !last_pixel) return std::nullopt;
  // The landmark's error is much the same as in the last frame.
  expected->pixel += track.pixel - *last_pixel;
  return track.appearance.Align(image(), *expected, 0, kMaxInPlaceShift, kSureFollowCorrelation);
}

std::optional<PatchMatch> PatchTracker::Pin(const Track& track, const Landmark& landmark,
                                            PatchMatch followed) const {
  const auto before = track.appearance.Predict(landmark, camera_, last_pose_);
  if (!before) return std::nullopt;
  followed.placement.linear = followed.placement.linear * before->linear;
  const LandmarkPatch& appearance = track.appearance;
  if (auto pinned = appearance.Align(image(), followed.placement, 0,
                                     kMaxPinShift * (1 << followed.level), kMinPinCorrelation))
    return pinned;
  if (followed.level > 0 || followed.correlation < kSureFollowCorrelation ||
      appearance.DiffersInBlur(image(), followed.placement)) {
    if (auto pinned = appearance.AlignCoarsely(image(), followed.placement)) return pinned;
  }
  if (followed.level > 0) return std::nullopt;
  // The first patch no longer fits. Zero correlation has a new one cut.
  followed.correlation = 0;
  followed.whitening *= 0.7;
  return followed;
}

std::optional<PatchMatch> PatchTracker::FollowAndPin(const Track& track, const Landmark& landmark,
                                                     const Rigid& pose, double half_width,
                                                     bool may_be_blurred) const {
  track.appearance.Prefetch();
  // Blur leaves only the coarse levels alike.
  const int levels = may_be_blurred ? std::min(LandmarkPatch::kLevels, image().levels()) : 1;
  for (int level = 0; level < levels; ++level) {
    const auto followed = Follow(track, landmark, pose, {half_width, level});
    if (followed && followed->correlation > kMinFollowCorrelation)
      return Pin(track, landmark, *followed);
  }
  return std::nullopt;
}

std::optional<PatchMatch> PatchTracker::FindAgain(const Track& track, const Landmark& landmark,
                                                  const Rigid& pose) const {
  const auto expected = track.appearance.Predict(landmark, camera_, pose);
  if (!expected || !camera_.Contains(expected->pixel, AffinePatch::kMargin)) return std::nullopt;
  track.appearance.Prefetch();
  const auto line = Expect(track, landmark, pose, kKnownSpeedError);
  if (!line) return std::nullopt;
  return track.appearance.Search(image(), expected->linear,
                                 {line->band.start, line->band.end, kLostHalfWidth});
}

FoundLandmarks PatchTracker::Collect(
    const LocalMap& map,
    const std::function<std::optional<PatchMatch>(const Track&, const MapPoint&)>& find) const {
  SpacingGrid taken(
      camera_.width(), camera_.height(),
      0.5 * SpacingGrid::RadiusFor(camera_.width(), camera_.height(), options_.target_tracks));
  FoundLandmarks found;
  found.Reserve(size_t{2} * options_.target_tracks);
  found.patches.reserve(found.ids.capacity());
  map.PrefetchPoints(tracks_);
  // Older tracks come first, so one that is found again displaces the newcomer that took its place.
  for (const Track& track : tracks_) {
    const MapPoint* point = map.Find(track.id);
    if (point == nullptr) found.unwanted.push_back(track.id);
    const std::optional<PatchMatch> match = point != nullptr ? find(track, *point) : std::nullopt;
    if (!match) continue;
    const Vector2& pixel = match->placement.pixel;
    const auto sighting =
        camera_.Contains(pixel) && mask_.Allows(pixel) && taken.IsFree(pixel)
            ? Sighting::Of(
                  camera_, pixel,
                  WithNoise(match->whitening, MotionNoise(MotionOf(track, point->landmark, pixel))))
            : std::nullopt;
    if (sighting) {
      taken.Occupy(pixel);
      found.Add(track.id, pixel, point->landmark, *sighting);
      found.patches.push_back(*match);
    } else {
      found.unwanted.push_back(track.id);
    }
  }
  return found;
}

FoundLandmarks PatchTracker::Find(const LocalMap& map, const Rigid& guess) {
  const CoarsePose coarse = TrackCoarsely(map, guess);
  const Rigid& pose = coarse.world_from_camera;
  double sought = 0;
  FoundLandmarks found =
      Collect(map, [&](const Track& track, const MapPoint& point) -> std::optional<PatchMatch> {
        const Landmark& landmark = point.landmark;
        if (track.missed_frames > 0)
          return coarse.is_precise && track.HasItsTurn() ? FindAgain(track, landmark, pose)
                                                         : std::nullopt;
        const auto pixel = camera_.Project(landmark.SeenFrom(pose));
        sought += pixel && camera_.Contains(*pixel, AffinePatch::kMargin) ? WeightOf(point) : 0;
        if (auto match = coarse.is_precise ? PinInPlace(track, landmark, pose) : std::nullopt)
          return match;
        return FollowAndPin(track, landmark, pose, coarse.half_width, !coarse.is_precise);
      });
  found.sought = sought;
  found.is_guided = coarse.is_precise;
  return found;
}

std::optional<FoundLandmarks> PatchTracker::FindMore(const LocalMap& map,
                                                     const FoundLandmarks& found,
                                                     const PoseFit& fit) const {
  const Rigid& pose = fit.world_from_camera;
  const bool looks_for_all = fit.inliers < track_count() / 2 || fit.inliers < target_tracks() / 4;
  if (found.is_guided && !looks_for_all &&
      fit.inliers > kCompleteShare * static_cast<double>(found.ids.size()))
    return std::nullopt;
  int added = 0;
  FoundLandmarks more = Collect(map, [&](const Track& track, const MapPoint& point) {
    const Landmark& landmark = point.landmark;
    const size_t i = std::ranges::lower_bound(found.ids, track.id) - found.ids.begin();
    const bool was_found = i < found.ids.size() && found.ids[i] == track.id;
    std::optional<PatchMatch> earlier = was_found ? std::optional(found.patches[i]) : std::nullopt;
    if ((was_found && fit.is_inlier[i]) || std::ranges::binary_search(found.unwanted, track.id))
      return earlier;
    std::optional<PatchMatch> match;
    if (track.missed_frames == 0) {
      match = FollowAndPin(track, landmark, pose, kGuidedHalfWidth, true);
    } else if (looks_for_all || track.HasItsTurn()) {
      match = FindAgain(track, landmark, pose);
    }
    if (!match || (earlier && (earlier->placement.pixel - match->placement.pixel).norm() < 1))
      return earlier;
    ++added;
    return match;
  });
  if (added == 0) return std::nullopt;
  more.unwanted.insert(more.unwanted.end(), found.unwanted.begin(), found.unwanted.end());
  std::ranges::sort(more.unwanted);
  more.sought = found.sought;
  return more;
}

std::optional<Rigid> PatchTracker::GuessWidely(const LocalMap& map, Random& random) const {
  std::vector<Anchor> anchors;
  for (const Track& track : tracks_) {
    const MapPoint* point = track.missed_frames == 0 ? map.Find(track.id) : nullptr;
    if (point != nullptr)
      anchors.push_back({track.pixel, Anchored(track, point->landmark).inverse_distance});
  }
  const std::optional<Rigid> step = GuessFromMatches(
      MatchWidely(last_image().level(0), image().level(0), mask_), anchors, camera_, random);
  if (!step) return std::nullopt;
  return last_pose_ * *step;
}

std::optional<Sighting> PatchTracker::LookBack(uint64_t id, const Landmark& landmark,
                                               const Rigid& pose) const {
  // Since Confirm, image() holds the frame before; and that frame's pose is known exactly.
  const Track& track = *std::ranges::lower_bound(tracks_, id, {}, &Track::id);
  const std::optional<PatchMatch> match = FollowAndPin(track, landmark, pose, 1, !was_easy_);
  if (!match || !camera_.Contains(match->placement.pixel) || !mask_.Allows(match->placement.pixel))
    return std::nullopt;
  return Sighting::Of(camera_, match->placement.pixel, match->whitening);
}

}  // namespace reckon
