#include "reckon/core/tracking/rig_tracker.h"

#include <algorithm>
#include <tuple>

#include "reckon/core/base/archive.h"
#include "reckon/core/geometry/overlap.h"

namespace reckon {
namespace {

// One camera takes at most this share of the budget.
constexpr double kLargestShare = 2.0 / 3;
// A camera's tracks wait for it through so many blank frames.
constexpr int kWaitedFrames = 5;

void Append(const FoundLandmarks& from, size_t match, FoundLandmarks& to) {
  to.Add(from.ids[match], from.pixels[match], from.matches[match].landmark,
         from.matches[match].sighting);
  if (!from.patches.empty()) to.patches.push_back(from.patches[match]);
  to.cameras.push_back(from.CameraOf(match));
}

FoundLandmarks Merge(const std::vector<FoundLandmarks>& parts) {
  FoundLandmarks merged;
  std::vector<std::tuple<uint64_t, const FoundLandmarks*, size_t>> order;
  for (const FoundLandmarks& part : parts) {
    for (size_t i = 0; i < part.ids.size(); ++i) order.emplace_back(part.ids[i], &part, i);
    merged.unwanted.insert(merged.unwanted.end(), part.unwanted.begin(), part.unwanted.end());
    merged.sought += part.sought;
  }
  std::ranges::sort(order);
  merged.Reserve(order.size());
  for (const auto& [id, part, match] : order) Append(*part, match, merged);
  std::ranges::sort(merged.unwanted);
  merged.unwanted.erase(std::ranges::unique(merged.unwanted).begin(), merged.unwanted.end());
  return merged;
}

}  // namespace

RigTracker::RigTracker(const Rig& rig, const std::vector<Mask>& masks, int target_tracks)
    : rig_(rig), masks_(masks), target_tracks_(target_tracks) {
  for (int i = 0; i < std::ssize(rig.cameras); ++i) {
    channels_.push_back(
        {i,
         std::make_unique<EpipolarTracker>(rig.cameras[i], masks[i],
                                           static_cast<int>(kLargestShare * target_tracks)),
         StereoPartners(rig, i)});
  }
}

void RigTracker::Load(Frame frame, std::span<const ImageQuality> quality) {
  const auto seeing = static_cast<double>(std::ranges::count(quality, false, &ImageQuality::blank));
  for (auto& [camera, tracker, partners, blank_frames] : channels_) {
    blank_frames = quality[camera].blank ? std::min(blank_frames, kWaitedFrames) + 1 : 0;
    Frame own{frame.timestamp_ns};
    own.images.push_back(std::move(frame.images[camera]));
    tracker->Load(std::move(own), quality.subspan(camera, 1));
    tracker->ShareTarget(1 / std::max(1.0, kLargestShare * seeing));
    if (blank_frames > kWaitedFrames) tracker->Restart({});
  }
  confirmed_ = {};
  paired_inverse_distance_.reset();
}

FoundLandmarks RigTracker::InFirstCamera(int camera, FoundLandmarks found) const {
  const Rigid first_from_camera = FirstFromCamera(camera);
  for (LandmarkMatch& match : found.matches)
    match.sighting = match.sighting.InFirstCamera(first_from_camera);
  found.cameras.assign(found.ids.size(), camera);
  return found;
}

Located RigTracker::PartOf(const Channel& channel, const FoundLandmarks& found,
                           const PoseFit& fit) const {
  Located part{.found = {.unwanted = found.unwanted},
               .fit = {fit.world_from_camera * FirstFromCamera(channel.camera)}};
  for (size_t i = 0; i < found.ids.size(); ++i) {
    if (found.CameraOf(i) != channel.camera) continue;
    Append(found, i, part.found);
    part.fit.is_inlier.push_back(fit.is_inlier[i]);
    part.fit.inliers += fit.is_inlier[i] ? 1 : 0;
  }
  return part;
}

FoundLandmarks RigTracker::Find(const LocalMap& map, const Rigid& guess) {
  std::vector<FoundLandmarks> parts;
  for (const Channel& channel : channels_) {
    if (!channel.sees()) continue;
    parts.push_back(InFirstCamera(
        channel.camera, channel.tracker->Find(map, guess * FirstFromCamera(channel.camera))));
  }
  return Merge(parts);
}

std::optional<FoundLandmarks> RigTracker::FindMore(const LocalMap& map, const FoundLandmarks& found,
                                                   const PoseFit& fit) const {
  std::vector<FoundLandmarks> parts;
  bool has_more = false;
  for (const Channel& channel : channels_) {
    if (!channel.sees()) continue;
    Located part = PartOf(channel, found, fit);
    std::optional<FoundLandmarks> more = channel.tracker->FindMore(map, part.found, part.fit);
    has_more = has_more || more;
    parts.push_back(more ? InFirstCamera(channel.camera, *std::move(more)) : std::move(part.found));
  }
  if (!has_more) return std::nullopt;
  FoundLandmarks merged = Merge(parts);
  merged.sought = found.sought;
  return merged;
}

std::optional<Rigid> RigTracker::GuessWidely(const LocalMap& map, Random& random) const {
  const auto tracks = [](const Channel& channel) {
    return channel.sees() ? channel.tracker->track_count() : 0;
  };
  const Channel& fullest = *std::ranges::max_element(channels_, {}, tracks);
  const auto guess = tracks(fullest) > 0 ? fullest.tracker->GuessWidely(map, random) : std::nullopt;
  if (!guess) return std::nullopt;
  return *guess * rig_.CameraFromFirst(fullest.camera);
}

int RigTracker::CountCorners() {
  int corners = 0;
  for (const Channel& channel : channels_)
    corners += channel.sees() ? channel.tracker->CountCorners() : 0;
  return std::min(corners, target_tracks_);
}

void RigTracker::Confirm(const FoundLandmarks& found, const PoseFit& fit) {
  for (const Channel& channel : channels_) {
    if (!channel.sees()) continue;
    const Located part = PartOf(channel, found, fit);
    channel.tracker->Confirm(part.found, part.fit);
  }
  confirmed_ = {found, fit};
}

void RigTracker::Restart(const Rigid& pose) {
  for (const Channel& channel : channels_) {
    if (channel.blank_frames <= kWaitedFrames)
      channel.tracker->Restart(pose * FirstFromCamera(channel.camera));
  }
}

void RigTracker::Adopt(const FoundLandmarks& found, const PoseFit& fit) {
  for (const Channel& channel : channels_) {
    const Located part = PartOf(channel, found, fit);
    channel.tracker->Adopt(part.found, part.fit);
  }
}

void RigTracker::MovedTo(const Rigid& pose) {
  for (const Channel& channel : channels_) {
    if (channel.sees()) channel.tracker->MovedTo(pose * FirstFromCamera(channel.camera));
  }
}

std::vector<SightedFeature> RigTracker::StartTracks() {
  std::vector<SightedFeature> started;
  for (const Channel& channel : channels_) {
    if (!channel.sees()) continue;
    channel.tracker->StartIdsAt(next_id_);
    for (SightedFeature& feature : channel.tracker->StartTracks()) {
      feature.sighting = feature.sighting.InFirstCamera(FirstFromCamera(channel.camera));
      feature.second = SightInPartner(channel.camera, feature.pixel, feature.sighting, {});
      next_id_ = feature.id + 1;
      started.push_back(feature);
    }
  }
  return started;
}

bool RigTracker::Remembers(uint64_t id) const {
  return std::ranges::any_of(
      channels_, [id](const Channel& channel) { return channel.tracker->Remembers(id); });
}

int RigTracker::track_count() const {
  int count = 0;
  for (const Channel& channel : channels_)
    count += channel.sees() ? channel.tracker->track_count() : 0;
  return count;
}

void RigTracker::Persist(Archive& archive) {
  archive(next_id_);
  archive.Require(next_id_ < UINT64_MAX / 2);
  for (Channel& channel : channels_) {
    archive(*channel.tracker, channel.blank_frames);
    archive.Require(channel.blank_frames >= 0);
  }
}

}  // namespace reckon
