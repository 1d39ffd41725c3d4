#include "reckon/core/tracking/patch_tracker.h"

#include <algorithm>

#include "reckon/core/tracking/persist.h"

namespace reckon {
namespace {

constexpr double kNewTrackNoisePx = 0.2;
// Longer steps come from a low frame rate more often than from speed.
constexpr double kMaxMotionNoisePx = 0.5;
constexpr int kRememberedPerTarget = 5;
// After a frame with a precise coarse pose, this share of the target is enough.
constexpr double kEasyTargetShare = 0.7;

}  // namespace

void PatchTracker::Load(Frame frame, std::span<const ImageQuality> quality) {
  images_[1 - last_].Build(std::move(frame.images[0]), quality[0]);
}

double PatchTracker::MotionNoise(double motion_px) const {
  return std::min(options_.noise_per_motion * motion_px, kMaxMotionNoisePx);
}

double PatchTracker::MotionOf(const Track& track, const Landmark& landmark,
                              const Vector2& pixel) const {
  if (track.missed_frames == 0) return (pixel - track.pixel).norm();
  return (pixel - camera_.Project(landmark.SeenFrom(last_pose_)).value_or(pixel)).norm();
}

void PatchTracker::Confirm(const FoundLandmarks& found, const PoseFit& fit) {
  const int forgotten_at_once = options_.memory_frames + 1;
  motion_px_ = 0;
  was_easy_ = found.is_guided;
  size_t next = 0;
  for (Track& track : tracks_) {
    if (next == found.ids.size() || found.ids[next] != track.id) {
      track.missed_frames +=
          std::ranges::binary_search(found.unwanted, track.id) ? forgotten_at_once : 1;
      continue;
    }
    const size_t i = next++;
    if (!fit.is_inlier[i]) {
      // One that only followed the last frame has slipped. One that still shows its own patch may
      // be right and the map wrong, so it is only missed.
      track.missed_frames += found.patches[i].correlation == 0 ? forgotten_at_once : 1;
      continue;
    }
    const Landmark& landmark = found.matches[i].landmark;
    motion_px_ += MotionOf(track, landmark, found.pixels[i]) / fit.inliers;
    track.missed_frames = 0;
    track.pixel = found.pixels[i];
    track.appearance.SeenIn(image(), found.patches[i], landmark, camera_, fit.world_from_camera);
  }
  // The memory is bounded by count as well as by time: the longest missed go first.
  int limit = options_.memory_frames;
  const auto forgotten = [&limit](const Track& track) { return track.missed_frames > limit; };
  while (limit > 0 && std::ssize(tracks_) - std::ranges::count_if(tracks_, forgotten) >
                          int64_t{kRememberedPerTarget} * target_tracks())
    --limit;
  std::erase_if(tracks_, forgotten);
  last_pose_ = fit.world_from_camera;
  last_ = 1 - last_;
}

void PatchTracker::Restart(const Rigid& pose) {
  tracks_.clear();
  was_easy_ = false;
  last_pose_ = pose;
  last_ = 1 - last_;
}

void PatchTracker::Adopt(const FoundLandmarks& found, const PoseFit& fit) {
  for (size_t i = 0; i < found.ids.size(); ++i) {
    auto appearance =
        fit.is_inlier[i] ? LandmarkPatch::Cut(last_image(), found.pixels[i]) : std::nullopt;
    if (!appearance) continue;
    appearance->Seen(Matrix2::Identity(), found.matches[i].landmark, camera_, last_pose_);
    tracks_.push_back({found.ids[i], *std::move(appearance), found.pixels[i]});
    StartIdsAt(found.ids[i] + 1);
  }
}

std::vector<SightedFeature> PatchTracker::StartTracks() {
  std::vector<Vector2> taken;
  for (const Track& track : tracks_) {
    if (track.missed_frames == 0) taken.push_back(track.pixel);
  }
  std::vector<SightedFeature> started;
  const double noise_px = std::hypot(kNewTrackNoisePx, MotionNoise(motion_px_));
  const auto start = [&](const Vector2& pixel) {
    std::optional<LandmarkPatch> appearance = LandmarkPatch::Cut(last_image(), pixel);
    const auto sighting = Sighting::Of(camera_, pixel, Matrix2::Identity() / noise_px);
    if (!appearance || !sighting) return false;
    appearance->Seen(Matrix2::Identity(),
                     {last_pose_.translation, last_pose_.rotation * sighting->bearing}, camera_,
                     last_pose_);
    tracks_.push_back({next_id_++, *std::move(appearance), pixel});
    started.push_back({tracks_.back().id, pixel, *sighting});
    return true;
  };
  picker_.Pick(
      last_image(), taken, target_share_ * (was_easy_ ? kEasyTargetShare : 1),
      [this](const Vector2& pixel) { return Prefers(pixel); }, start);
  return started;
}

double PatchTracker::ContrastAlong(const Vector2& pixel, const Vector2& step) const {
  constexpr int kRadius = 3;
  if (!camera_.Contains(pixel, kRadius + 3) || !step.allFinite()) return 0;
  const GrayImage& gray = last_image().level(0);
  constexpr int kSide = 2 * kRadius + 1;
  using Square = Eigen::Array<float, kSide, kSide>;
  // All samples of a square share their bilinear weights.
  const auto around = [&gray](const Vector2& centre) -> Square {
    const Eigen::Vector2i corner = centre.cast<int>();
    const Eigen::Vector2f share = (centre - corner.cast<double>()).cast<float>();
    Eigen::Array<float, kSide + 1, kSide + 1> pixels;
    for (int y = 0; y < pixels.cols(); ++y)
      std::copy_n(&gray.at(corner.x() - kRadius, corner.y() - kRadius + y), pixels.rows(),
                  &pixels(0, y));
    const auto across = [&](int y) {
      return (1 - share.x()) * pixels.block<kSide, kSide>(0, y) +
             share.x() * pixels.block<kSide, kSide>(1, y);
    };
    return (1 - share.y()) * across(0) + share.y() * across(1);
  };
  return (around(pixel + step) - around(pixel)).abs().mean();
}

void PatchTracker::Persist(Archive& archive) {
  GrayImage last = last_image().empty() ? GrayImage() : last_image().level(0);
  archive(tracks_, next_id_, last_pose_, motion_px_, last);
  ImageQuality quality = last_image().quality();
  archive(quality.noise, quality.remaining_noise);
  archive.Require(
      (last.empty() ? tracks_.empty()
                    : last.width() == camera_.width() && last.height() == camera_.height()) &&
      IdsAscend(tracks_, next_id_) && std::ranges::all_of(tracks_, [this](const Track& track) {
        return camera_.Contains(track.pixel);
      }));
  if (archive.reading() && archive.ok() && !last.empty())
    images_[last_].Build(std::move(last), quality);
}

bool PatchTracker::Remembers(uint64_t id) const {
  return std::ranges::binary_search(tracks_, id, {}, &Track::id);
}

int PatchTracker::track_count() const {
  return static_cast<int>(std::ranges::count(tracks_, 0, &Track::missed_frames));
}

}  // namespace reckon
