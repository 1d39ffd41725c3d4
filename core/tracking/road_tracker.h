#pragma once

#include "reckon/core/mapping/ground_plane.h"
#include "reckon/core/sensors/options.h"
#include "reckon/core/tracking/patch_tracker.h"

namespace reckon {

// Tracks under the warps that a drive causes: the road's, and that of a plane facing the camera.
class RoadTracker final : public PatchTracker {
 public:
  // The camera, the mask and the ground must outlive it.
  RoadTracker(const Camera& camera, const Mask& mask, const VehicleOptions& options,
              const GroundPlane& ground)
      : PatchTracker(camera, mask, {.target_tracks = options.target_tracks, .memory_frames = 3}),
        options_(options),
        ground_(ground) {}

 private:
  std::optional<PatchMatch> Follow(const Track& track, const Landmark& landmark, const Rigid& pose,
                                   const Reach& reach) const override;
  bool Prefers(const Vector2& pixel) const override;

  // For a feature of unknown depth.
  std::optional<PatchMatch> FollowNew(const Track& track, const Vector3& bearing, const Rigid& pose,
                                      const Reach& reach) const;

  // As if the feature lay on the plane n . x = 1 of the last frame, with an inverse distance
  // between `far` and `near` times the plane's.
  std::optional<PatchMatch> FollowOnPlane(const Track& track, const Vector3& plane, double far,
                                          double near, const Rigid& pose, const Reach& reach) const;

  bool LeadsBack(const Track& track, const PatchMatch& match) const;

  const VehicleOptions options_;
  const GroundPlane& ground_;
};

}  // namespace reckon
