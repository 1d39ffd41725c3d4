#include "reckon/core/pipelines/stereo/descriptor_tracker.h"

#include <algorithm>
#include <utility>

#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/tracking/persist.h"
#include "reckon/core/tracking/pose_selection.h"
#include "reckon/core/tracking/stereo_pairing.h"
#include "reckon/core/tracking/wide_search.h"

namespace reckon {
namespace {

// Hamming distances.
constexpr int kMaxSearchDistance = 70;
constexpr int kMaxGuidedDistance = 90;
constexpr double kBitsPerPixel = 5;

// A corner's whole-pixel position.
constexpr double kCornerNoisePx = 0.7;
constexpr double kMinCorrelation = 0.75;
constexpr double kSureCorrelation = 0.9;
constexpr int kMaxMissedFrames = 4;
// A search within this share of the width is an ordinary frame's.
constexpr double kNarrowShareOfWidth = 0.1;
// Enough to find a pose with.
constexpr int kSearchedDescriptors = 150;
constexpr int kSearchedPatches = 200;
// A frame that finds this share of the tracks is easy.
constexpr double kEasyShare = 0.7;
// In standard deviations.
constexpr double kMaxSecondError = 5;
// The second camera agrees if this share of this many tracks lies this close to where it should.
constexpr double kAgreeingShare = 0.4;
constexpr int kProbedTracks = 20;
constexpr double kAgreeingPx = 1.2;

// Where patches give the precision, corners need only be near, and a half-size image has enough.
int CornerLevel(const Rig& rig, const StereoOptions& options) {
  constexpr int kMinPixelsPerTrack = 700;
  constexpr int kMinSide = 300;
  const auto is_large = [&](const Camera& camera) {
    return std::min(camera.width(), camera.height()) >= kMinSide &&
           camera.width() * camera.height() >= kMinPixelsPerTrack * options.target_tracks;
  };
  return options.patch_alignment && std::ranges::all_of(rig.cameras, is_large) ? 1 : 0;
}

}  // namespace

DescriptorTracker::DescriptorTracker(const Rig& rig, const StereoOptions& options,
                                     const std::vector<Mask>& masks)
    : rig_(rig), options_(options), masks_(masks) {
  corners_.fill(CornerIndex(CornerLevel(rig, options)));
}

void DescriptorTracker::Persist(Archive& archive) {
  archive(tracks_, next_id_, last_image_, last_pose_);
  archive.Require(IdsAscend(tracks_, next_id_) &&
                  (last_image_.empty() || (last_image_.width() == rig_.cameras[0].width() &&
                                           last_image_.height() == rig_.cameras[0].height())));
}

void DescriptorTracker::Load(Frame frame, std::span<const ImageQuality> quality) {
  lead_ = quality[0].blank && !quality[1].blank ? 1 : 0;
  images_[lead_].Build(std::move(frame.images[lead_]), quality[lead_]);
  second_image_ = lead_ == 0 ? std::move(frame.images[1]) : GrayImage();
  second_quality_ = quality[1];
  has_second_corners_ = false;
  corners_[lead_].Extract(images_[lead_], masks_[lead_]);
  // Whole-pixel corners have no patch to fall back on.
  if (!options_.patch_alignment) corners_[lead_].AddSmaller(images_[lead_], masks_[lead_]);
}

// Spacing and the second camera leave about a third of them.
int DescriptorTracker::CountCorners() {
  return static_cast<int>(std::ranges::count(corners_[lead_].corners(), 0, &Corner::level)) / 3;
}

int DescriptorTracker::track_count() const {
  return static_cast<int>(std::ranges::count(tracks_, 0, &Track::missed_frames));
}

FoundLandmarks DescriptorTracker::Search(const LocalMap& map, const Rigid& guess, double radius) {
  const Camera& camera = rig_.cameras[lead_];
  const Rigid lead_guess = LeadAt(guess);
  const bool is_narrow = radius < kNarrowShareOfWidth * camera.width();
  if (!is_narrow) corners_[lead_].AddSmaller(images_[lead_], masks_[lead_]);
  // Candidates do not count until found once, unless there is little else.
  const bool use_candidates =
      std::ranges::count(tracks_, false, &Track::candidate) < 2 * kAmpleTracks;
  map.PrefetchPoints(tracks_);
  FoundLandmarks found;
  for (const Track& track : tracks_) {
    const MapPoint* point = map.Find(track.id);
    if (point == nullptr || (track.candidate && !use_candidates)) continue;
    const std::optional<Vector2> expected = camera.Project(point->landmark.SeenFrom(lead_guess));
    if (!expected || !camera.Contains(*expected, -radius)) continue;
    const auto best =
        corners_[lead_].Best(track.descriptor, corners_[lead_].Near(*expected, radius));
    if (!best || best->distance > kMaxSearchDistance) continue;
    const Vector2& pixel = corners_[lead_].corners()[best->corner].pixel;
    if (const auto sighting = Sighting::Of(
            camera, pixel, Matrix2::Identity() / (kCornerNoisePx * corners_[lead_].pixel_size()))) {
      found.Add(track.id, pixel, point->landmark,
                lead_ == 0 ? *sighting : sighting->InFirstCamera(cam1_from_cam2()));
    }
    // The oldest tracks come first. A wide search finds something for every track, and needs all.
    if (found.ids.size() == kSearchedDescriptors && is_narrow) break;
  }
  return found;
}

FoundLandmarks DescriptorTracker::SearchPatches(const LocalMap& map, const Rigid& guess,
                                                double radius) {
  const Camera& camera = rig_.cameras[lead_];
  FoundLandmarks found;
  for (const Track& track : tracks_) {
    const MapPoint* point = map.Find(track.id);
    const auto expected = point != nullptr
                              ? track.appearance.Predict(point->landmark, camera, LeadAt(guess))
                              : std::nullopt;
    if (!expected || !camera.Contains(expected->pixel)) continue;
    const auto match = track.appearance.Search(images_[lead_], expected->linear,
                                               {expected->pixel, expected->pixel, radius});
    if (const auto location = match ? LocationOf(*match, lead_) : std::nullopt)
      found.Add(track.id, match->placement.pixel, point->landmark, location->sighting);
    // The oldest tracks come first, and they have the most weight.
    if (found.ids.size() == kSearchedPatches) break;
  }
  return found;
}

std::optional<Rigid> DescriptorTracker::GuessWidely(const LocalMap& map, Random& random) const {
  if (lead_ != 0 || last_image_.empty()) return std::nullopt;
  const Camera& camera = rig_.cameras[0];
  std::vector<Anchor> anchors;
  for (const Track& track : tracks_) {
    const MapPoint* point = map.Find(track.id);
    if (point == nullptr) continue;
    const Vector3 seen = point->landmark.SeenFrom(last_pose_);
    if (const auto pixel = camera.Project(seen))
      anchors.push_back({*pixel, std::max(0.0, point->landmark.inverse_distance) / seen.norm()});
  }
  const std::optional<Rigid> step = GuessFromMatches(
      MatchWidely(last_image_, images_[0].level(0), masks_[0]), anchors, camera, random);
  if (!step) return std::nullopt;
  return last_pose_ * *step;
}

std::optional<DescriptorTracker::Location> DescriptorTracker::Locate(const Track& track, int camera,
                                                                     const PatchPlacement& guess,
                                                                     double max_shift) const {
  if (!options_.patch_alignment)
    return LocationOf({guess, 1, Matrix2::Identity() / kCornerNoisePx}, camera);
  const LandmarkPatch& appearance = track.appearance;
  std::optional<PatchMatch> match =
      appearance.Align(images_[camera], guess, 0, max_shift, kMinCorrelation);
  if ((!match || match->correlation < kSureCorrelation) &&
      appearance.DiffersInBlur(images_[camera], guess)) {
    if (const auto coarse = appearance.AlignCoarsely(images_[camera], guess)) match = coarse;
  }
  return match ? LocationOf(*match, camera) : std::nullopt;
}

std::optional<DescriptorTracker::Location> DescriptorTracker::LocationOf(const PatchMatch& match,
                                                                         int camera) const {
  const Vector2& pixel = match.placement.pixel;
  if (!rig_.cameras[camera].Contains(pixel) || !masks_[camera].Allows(pixel)) return std::nullopt;
  const auto sighting = Sighting::Of(rig_.cameras[camera], pixel, match.whitening);
  if (!sighting) return std::nullopt;
  return Location{match, camera == 0 ? *sighting : sighting->InFirstCamera(cam1_from_cam2())};
}

std::optional<DescriptorTracker::Location> DescriptorTracker::LocateNear(const Track& track,
                                                                         int camera,
                                                                         PatchPlacement expected) {
  if (!rig_.cameras[camera].Contains(expected.pixel)) return std::nullopt;
  std::optional<Location> location;
  if (options_.patch_alignment) location = Locate(track, camera, expected, kGuidedRadiusPx);
  if (location && camera != lead_) return location;

  CornerIndex& corners = corners_[camera];
  const Vector2 centre = location ? location->match.placement.pixel : expected.pixel;
  const double size = corners.pixel_size();
  const auto best =
      corners.BestNear(track.descriptor, centre, kGuidedRadiusPx - 1 + size, kBitsPerPixel / size);
  if (!best || best->distance > kMaxGuidedDistance) return location;
  if (!location) {
    expected.pixel = corners.corners()[best->corner].pixel;
    location = Locate(track, camera, expected, kGuidedRadiusPx);
  }
  if (location) location->corner = best->corner;
  return location;
}

FoundLandmarks DescriptorTracker::Find(const LocalMap& map, const Rigid& pose) {
  FoundLandmarks found;
  found.Reserve(tracks_.size());
  const Rigid lead_pose = LeadAt(pose);
  for (Track& track : tracks_) {
    if (&track != &tracks_.back()) (&track)[1].appearance.Prefetch();
    track.location.reset();
    const MapPoint* point = map.Find(track.id);
    if (point == nullptr) {
      found.unwanted.push_back(track.id);
      continue;
    }
    if (const auto expected =
            track.appearance.Predict(point->landmark, rig_.cameras[lead_], lead_pose)) {
      track.location = LocateNear(track, lead_, *expected);
      if (track.missed_frames == 0 && rig_.cameras[lead_].Contains(expected->pixel))
        found.sought += WeightOf(*point);
    }
    if (track.location) {
      found.Add(track.id, track.location->match.placement.pixel, point->landmark,
                track.location->sighting);
    }
  }
  if (lead_ != 0) found.cameras.assign(found.ids.size(), lead_);
  return found;
}

void DescriptorTracker::Confirm(const FoundLandmarks& found, const PoseFit& fit) {
  last_image_ = lead_ == 0 ? images_[0].level(0) : GrayImage();
  last_pose_ = fit.world_from_camera;
  inverse_distances_ = 0;
  is_easy_ = fit.inliers > kEasyShare * track_count();
  size_t next_match = 0;
  for (Track& track : tracks_) {
    if (next_match == found.ids.size()) track.location.reset();
    const size_t match = track.location ? next_match++ : 0;
    if (!track.location || !fit.is_inlier[match]) {
      // A track that was found in the wrong place is not given another chance.
      track.missed_frames += track.location || track.candidate ? kMaxMissedFrames + 1 : 1;
      track.location.reset();
      continue;
    }
    inverse_distances_ += std::max(0.0, found.matches[match].landmark.inverse_distance);
    track.candidate = false;
    track.missed_frames = 0;
    if (track.location->corner)
      track.descriptor = corners_[lead_].descriptor(*track.location->corner);
    track.appearance.Seen(track.location->match.placement.linear, found.matches[match].landmark,
                          rig_.cameras[lead_], LeadAt(fit.world_from_camera));
  }
  std::erase_if(tracks_, [&](const Track& track) {
    return track.missed_frames > kMaxMissedFrames ||
           std::ranges::binary_search(found.unwanted, track.id);
  });
}

void DescriptorTracker::Restart(const Rigid& pose) {
  tracks_.clear();
  Confirm({}, {pose});
}

bool DescriptorTracker::Remembers(uint64_t id) const {
  return std::ranges::binary_search(tracks_, id, {}, &Track::id);
}

void DescriptorTracker::BuildSecond() {
  if (!second_image_.empty()) images_[1].Build(std::exchange(second_image_, {}), second_quality_);
}

// Moves `landmark` onto the first camera's sighting, so that its error is not counted against the
// second's.
std::optional<PatchPlacement> DescriptorTracker::ExpectInSecond(const Track& track,
                                                                Landmark& landmark,
                                                                const Rigid& pose) const {
  const Vector3 seen = landmark.SeenFrom(pose);
  landmark.direction += pose.rotation * (seen.norm() * track.location->sighting.bearing - seen);
  return track.appearance.Predict(landmark, rig_.cameras[1], pose * cam1_from_cam2());
}

bool DescriptorTracker::SecondAgrees(const LocalMap& map, const Rigid& pose) {
  BuildSecond();
  int probed = 0;
  int agreeing = 0;
  const size_t stride = 1 + track_count() / kProbedTracks;
  for (size_t i = 0; i < tracks_.size(); i += stride) {
    const Track& track = tracks_[i];
    if (!track.location) continue;
    Landmark landmark = map.Find(track.id)->landmark;
    const auto expected = ExpectInSecond(track, landmark, pose);
    if (!expected || !rig_.cameras[1].Contains(expected->pixel)) continue;
    ++probed;
    const auto match =
        track.appearance.Align(images_[1], *expected, 0, kGuidedRadiusPx, kMinCorrelation);
    if (match && (match->placement.pixel - expected->pixel).norm() < kAgreeingPx) ++agreeing;
  }
  return agreeing > kAgreeingShare * probed;
}

StereoPairs DescriptorTracker::PairCameras(const Located* located) {
  BuildSecond();
  std::vector<StereoPair> points;
  if (located == nullptr) {
    for (const Corner& corner : corners_[0].corners()) points.push_back({corner.pixel});
  } else {
    for (size_t i = 0; i < located->found.ids.size(); ++i) {
      if (const auto inverse_distance = located->InverseDistanceOf(located->found.ids[i]))
        points.push_back({.first = located->found.pixels[i], .inverse_distance = inverse_distance});
    }
  }
  return PairImages(rig_, images_[0], images_[1], points);
}

void DescriptorTracker::DetectInSecond() {
  BuildSecond();
  // The two cameras see a point at the same scale, so one level is enough between them.
  if (!std::exchange(has_second_corners_, true)) corners_[1].Extract(images_[1], masks_[1]);
}

std::vector<std::pair<uint64_t, Sighting>> DescriptorTracker::SightInSecond(const LocalMap& map) {
  DetectInSecond();
  std::vector<std::pair<uint64_t, Sighting>> sightings;
  map.PrefetchPoints(tracks_);
  for (Track& track : tracks_) {
    if (&track != &tracks_.back()) (&track)[1].appearance.Prefetch();
    if (!track.location) continue;
    Landmark landmark = map.Find(track.id)->landmark;
    track.appearance.SeenIn(images_[0], track.location->match, landmark, rig_.cameras[0],
                            last_pose_);
    const auto expected = ExpectInSecond(track, landmark, last_pose_);
    const std::optional<Location> second =
        expected ? LocateNear(track, 1, *expected) : std::nullopt;
    Reprojection reprojection;
    if (second && reprojection.Compute(landmark, last_pose_, second->sighting) &&
        reprojection.error.norm() < kMaxSecondError)
      sightings.emplace_back(track.id, second->sighting);
  }
  return sightings;
}

}  // namespace reckon
