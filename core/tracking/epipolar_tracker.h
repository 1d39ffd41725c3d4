#pragma once

#include "reckon/core/tracking/patch_tracker.h"

namespace reckon {

// Searches along each landmark's epipolar line, and keeps lost features for 150 frames.
class EpipolarTracker final : public PatchTracker {
 public:
  EpipolarTracker(const Camera& camera, const Mask& mask, int target_tracks)
      : PatchTracker(
            camera, mask,
            {.target_tracks = target_tracks, .memory_frames = 150, .noise_per_motion = 0.02}) {}

 private:
  std::optional<PatchMatch> Follow(const Track& track, const Landmark& landmark, const Rigid& pose,
                                   const Reach& reach) const override {
    return FollowAlongLine(track, Anchored(track, landmark), pose, reach);
  }
};

}  // namespace reckon
