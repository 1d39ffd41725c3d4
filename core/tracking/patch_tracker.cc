#include "reckon/core/tracking/patch_tracker.h"

#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/solvers/two_view/degeneracy.h"
#include "reckon/core/solvers/two_view/epipolar_kernels.h"
#include "reckon/core/tracking/persist.h"
#include "reckon/core/vision/spacing_grid.h"

namespace reckon {
namespace {

constexpr int kAimingTracks = 32;
// Shares of the image's width: the first is for an ordinary frame, the second for a jolt.
constexpr std::array<double, 2> kAimingReach = {0.04, 0.2};
constexpr double kMinFollowCorrelation = 0.7;
constexpr double kMinPinCorrelation = 0.85;
constexpr double kMaxPinShift = 1.2;
// Just above sensor noise in the half-size image.
constexpr float kMinCornerScore = 1.0;
constexpr double kNewTrackNoisePx = 0.2;
constexpr int kRememberedPerTarget = 5;

Matrix2 WithNoise(const Matrix2& whitening, double noise_px) {
  return WhiteningOf((whitening.transpose() * whitening).inverse() +
                     noise_px * noise_px * Matrix2::Identity());
}

}  // namespace

void PatchTracker::Load(Frame frame) { images_[1 - last_].Build(std::move(frame.images[0])); }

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
                                                              const Rigid& pose) const {
  const auto now = track.appearance.Predict(anchored, camera_, pose);
  const auto before = track.appearance.Predict(anchored, camera_, last_pose_);
  if (!now || !before) return std::nullopt;
  // A wrongly predicted speed also moves a point along its line.
  const double spread =
      2 * std::sqrt(anchored.inverse_distance_variance) + 0.15 * anchored.inverse_distance;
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
                                                        double half_width) const {
  const std::optional<Expectation> expected = Expect(track, anchored, pose);
  if (!expected || !camera_.Contains(expected->pixel)) return std::nullopt;
  return SearchPatch(last_image(), track.pixel, expected->linear, image(),
                     {expected->band.start, expected->band.end, half_width});
}

double PatchTracker::AimAt(const LocalMap& map, Rigid& pose) const {
  const int stride = 1 + track_count() / kAimingTracks;
  const double limit = 0.005 * camera_.width();
  for (const double reach : kAimingReach) {
    TwoViewMatches shifts(kAimingTracks);
    int tried = 0;
    int found = 0;
    int live = 0;
    for (const Track& track : tracks_) {
      const MapPoint* point =
          track.missed_frames == 0 && live++ % stride == 0 ? map.Find(track.id) : nullptr;
      auto expected =
          point != nullptr ? Expect(track, Anchored(track, point->landmark), pose) : std::nullopt;
      if (!expected || !camera_.Contains(expected->pixel) || found == kAimingTracks) continue;
      ++tried;
      const auto match =
          SearchPatch(last_image(), track.pixel, expected->linear, image(),
                      {expected->pixel, expected->pixel, reach * camera_.width()}, 1);
      if (!match || match->correlation < kMinFollowCorrelation) continue;
      const auto from = camera_.RayOf(expected->pixel);
      const auto to = camera_.RayOf(match->placement.pixel);
      if (!from || !to) continue;
      shifts.Set(found, 0, *from);
      shifts.Set(found++, 1, *to);
    }
    Random random;
    const Matrix3 turn = FitRotation(shifts, std::nullopt, limit, 20, random);
    std::vector<double> errors = SquaredTransferErrors(shifts, turn);
    errors.resize(found);
    if (std::ssize(IndicesBelow(errors, limit * limit)) <
        std::max(4, tried / (reach == kAimingReach[0] ? 3 : 5)))
      continue;
    pose.rotation = pose.rotation * turn.transpose();
    // What a turn leaves unexplained is parallax, and the near points that show most of it matter
    // most.
    const auto high = errors.begin() + found * 85 / 100;
    std::ranges::nth_element(errors, high);
    return std::clamp(2 * std::sqrt(*high), 2.0, 24.0);
  }
  return kAimingReach[0] * camera_.width();
}

std::optional<PatchMatch> PatchTracker::Pin(const Track& track, const Landmark& landmark,
                                            PatchMatch followed) const {
  const auto before = track.appearance.Predict(landmark, camera_, last_pose_);
  if (!before) return std::nullopt;
  followed.placement.linear = followed.placement.linear * before->linear;
  const auto pinned =
      track.appearance.patch.Align(image().level(0), followed.placement, kMaxPinShift);
  if (pinned && pinned->correlation > kMinPinCorrelation) return pinned;
  // The first patch no longer fits, as under blur. Zero correlation has a new one cut.
  followed.correlation = 0;
  followed.whitening *= 0.7;
  return followed;
}

std::optional<PatchMatch> PatchTracker::FindAgain(const Track& track, const Landmark& landmark,
                                                  const Rigid& pose, double half_width) const {
  auto expected = track.appearance.Predict(landmark, camera_, pose);
  if (!expected || !camera_.Contains(expected->pixel, AffinePatch::kMargin)) return std::nullopt;
  const auto band = Expect(track, landmark, pose);
  const auto pixel =
      band ? SearchStoredPatch(track.appearance.patch, expected->linear, image().level(0),
                               {band->band.start, band->band.end, half_width})
           : std::nullopt;
  if (!pixel) return std::nullopt;
  expected->pixel = *pixel;
  const auto match = track.appearance.patch.Align(image().level(0), *expected, 2);
  return match && match->correlation > (1 + kMinPinCorrelation) / 2 ? match : std::nullopt;
}

FoundLandmarks PatchTracker::Find(const LocalMap& map, const Rigid& guess) {
  std::erase_if(tracks_, [&map](const Track& track) { return map.Find(track.id) == nullptr; });
  Rigid pose = guess;
  const double half_width = AimAt(map, pose);
  SpacingGrid taken(
      camera_.width(), camera_.height(),
      0.5 * SpacingGrid::RadiusFor(camera_.width(), camera_.height(), options_.target_tracks));
  FoundLandmarks found;
  // Older tracks come first, so one that is found again displaces the newcomer that took its place.
  for (Track& track : tracks_) {
    const Landmark& landmark = map.Find(track.id)->landmark;
    track.match.reset();
    track.unwanted = false;
    double motion = 0;
    if (track.missed_frames == 0) {
      const auto followed = Follow(track, landmark, pose, half_width);
      if (followed && followed->correlation > kMinFollowCorrelation)
        track.match = Pin(track, landmark, *followed);
    } else if (track.missed_frames < 3 || (track.missed_frames + track.id) % 3 == 0) {
      track.match = FindAgain(track, landmark, pose, half_width);
    }
    if (!track.match) continue;
    const Vector2 pixel = track.match->placement.pixel;
    if (const auto before = camera_.Project(landmark.SeenFrom(last_pose_)))
      motion = (pixel - *before).norm();
    const auto sighting =
        camera_.Contains(pixel) && mask_.Allows(pixel) && taken.IsFree(pixel)
            ? Sighting::Of(camera_, pixel,
                           WithNoise(track.match->whitening, options_.noise_per_motion * motion))
            : std::nullopt;
    if (sighting) {
      taken.Occupy(pixel);
      motion_px_ += (motion - motion_px_) / static_cast<double>(found.ids.size() + 1);
      found.Add(track.id, pixel, landmark, *sighting);
    } else {
      track.match.reset();
      track.unwanted = true;
    }
  }
  return found;
}

void PatchTracker::Confirm(const FoundLandmarks& found, const PoseFit& fit) {
  size_t next_match = 0;
  for (Track& track : tracks_) {
    const size_t index = track.match ? next_match++ : 0;
    if (!track.match) {
      track.missed_frames += track.unwanted ? options_.memory_frames + 1 : 1;
    } else if (!fit.is_inlier[index]) {
      // One that followed the wrong thing is dropped; a wrong find of a lost one only counts as a
      // miss.
      track.missed_frames += track.missed_frames == 0 ? options_.memory_frames + 1 : 1;
    } else {
      track.missed_frames = 0;
      track.pixel = track.match->placement.pixel;
      track.appearance.SeenIn(image().level(0), *track.match, found.matches[index].landmark,
                              camera_, fit.world_from_camera);
    }
  }
  // The memory is bounded by count as well as by time: the longest missed go first.
  int limit = options_.memory_frames;
  const auto forgotten = [&limit](const Track& track) { return track.missed_frames > limit; };
  while (limit > 0 && std::ssize(tracks_) - std::ranges::count_if(tracks_, forgotten) >
                          int64_t{kRememberedPerTarget} * options_.target_tracks)
    --limit;
  std::erase_if(tracks_, forgotten);
  last_pose_ = fit.world_from_camera;
  last_ = 1 - last_;
}

void PatchTracker::Restart(const Rigid& pose) {
  tracks_.clear();
  last_pose_ = pose;
  last_ = 1 - last_;
}

std::vector<SightedFeature> PatchTracker::StartTracks() {
  const double radius =
      1.15 * SpacingGrid::RadiusFor(camera_.width(), camera_.height(), options_.target_tracks);
  SpacingGrid spacing(camera_.width(), camera_.height(), radius);
  for (const Track& track : tracks_) {
    if (track.missed_frames == 0) spacing.Occupy(track.pixel);
  }
  std::vector<ScoredPixel> corners =
      detector_.Detect(last_image().level(1), static_cast<int>(radius / 3) + 1,
                       AffinePatch::kMargin / 2 + 1, kMinCornerScore);
  for (ScoredPixel& corner : corners) corner.pixel *= 2;
  Prefer(corners);
  // Tracks are large, and growing the list would move them all to fresh pages.
  tracks_.reserve(size_t{kRememberedPerTarget + 1} * options_.target_tracks);
  std::vector<SightedFeature> started;
  const int missing = options_.target_tracks - track_count();
  for (const auto& [pixel, score] : corners) {
    if (std::ssize(started) >= missing) break;
    if (!spacing.IsFree(pixel) || !mask_.Allows(pixel)) continue;
    const auto patch = AffinePatch::Cut(last_image().level(0), pixel);
    const auto sighting = Sighting::Of(
        camera_, pixel,
        Matrix2::Identity() / std::hypot(kNewTrackNoisePx, options_.noise_per_motion * motion_px_));
    if (!patch || !sighting) continue;
    Track& track = tracks_.emplace_back(Track{next_id_++, {*patch}, pixel});
    track.appearance.Seen(Matrix2::Identity(),
                          {last_pose_.translation, last_pose_.rotation * sighting->bearing},
                          camera_, last_pose_);
    spacing.Occupy(pixel);
    started.push_back({track.id, pixel, *sighting});
  }
  return started;
}

std::optional<Sighting> PatchTracker::LookBack(uint64_t id, const Landmark& landmark,
                                               const Rigid& pose) const {
  // Since Confirm, image() holds the frame before; and that frame's pose is known exactly.
  const Track& track = *std::ranges::lower_bound(tracks_, id, {}, &Track::id);
  const std::optional<PatchMatch> followed = Follow(track, landmark, pose, 1);
  const std::optional<PatchMatch> match = followed && followed->correlation > kMinFollowCorrelation
                                              ? Pin(track, landmark, *followed)
                                              : std::nullopt;
  if (!match || !camera_.Contains(match->placement.pixel) || !mask_.Allows(match->placement.pixel))
    return std::nullopt;
  return Sighting::Of(camera_, match->placement.pixel, match->whitening);
}

double PatchTracker::ContrastAlong(const Vector2& pixel, const Vector2& step) const {
  constexpr int kRadius = 3;
  if (!camera_.Contains(pixel, kRadius + 3) || !step.allFinite()) return 0;
  const GrayImage& gray = last_image().level(0);
  float sum = 0;
  for (int y = -kRadius; y <= kRadius; ++y) {
    for (int x = -kRadius; x <= kRadius; ++x) {
      const Eigen::Vector2f here = (pixel + Vector2(x, y)).cast<float>();
      const Eigen::Vector2f there = here + step.cast<float>();
      sum += std::abs(SampleBilinear(gray, there.x(), there.y()) -
                      SampleBilinear(gray, here.x(), here.y()));
    }
  }
  return sum / ((2 * kRadius + 1) * (2 * kRadius + 1));
}

void PatchTracker::Persist(Archive& archive) {
  GrayImage last = last_image().empty() ? GrayImage() : last_image().level(0);
  archive(tracks_, next_id_, last_pose_, motion_px_, last);
  archive.Require(last.width() == camera_.width() && last.height() == camera_.height() &&
                  IdsAscend(tracks_, next_id_) &&
                  std::ranges::all_of(tracks_, [this](const Track& track) {
                    return camera_.Contains(track.pixel);
                  }));
  if (archive.reading() && archive.ok()) images_[last_].Build(std::move(last));
}

bool PatchTracker::Remembers(uint64_t id) const {
  return std::ranges::binary_search(tracks_, id, {}, &Track::id);
}

int PatchTracker::track_count() const {
  return static_cast<int>(std::ranges::count(tracks_, 0, &Track::missed_frames));
}

}  // namespace reckon
