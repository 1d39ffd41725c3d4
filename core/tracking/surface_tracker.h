#pragma once

#include <optional>
#include <vector>

#include "reckon/core/mapping/local_map.h"
#include "reckon/core/mapping/pose_link.h"
#include "reckon/core/tracking/surface_alignment.h"

namespace reckon {

class Archive;

// Where a pose is expected, and with what information.
struct PosePrior {
  Rigid world_from_camera;
  // The diagonal, of the step in Rigid::Plus.
  Vector6 information = Vector6::Zero();
};

// A pose from the features and the surfaces together.
struct SurfaceFit {
  PoseFit fit;
  SurfaceComparison comparison;

  // Whether so much of the view agrees that the surfaces alone vouch for the pose.
  bool convinces() const;
};

// Aligns each frame's surfaces with those of the map's newest keyframe that had any, and ties
// keyframes together by them. It learns the sensor's noise as it goes.
class SurfaceTracker {
 public:
  // The mask and the map must outlive it.
  SurfaceTracker(const Camera& camera, const Mask& mask, const LocalMap& map)
      : grid_(camera), mask_(mask), map_(map) {}

  // Starts a frame. Null if it has no depth to use.
  void Load(const DepthMap* depth);

  bool sees_surfaces() const { return sees_surfaces_; }
  // The keyframe that they are aligned with, once Align has succeeded.
  const StampedPose& reference() const { return *ReferenceKeyframe(); }
  // The sensor's, as a multiple of DepthSigma.
  double noise() const { return noise_; }

  // By the surfaces alone, from a start that may be far off. Empty with nothing to align.
  std::optional<SurfaceFit> Align(const Rigid& start, const PosePrior& prior) const;

  // Jointly, from a start that is right to a few sigmas. `trust` multiplies the surfaces' weight.
  std::optional<SurfaceFit> Refine(std::span<const LandmarkMatch> matches, const Rigid& start,
                                   const PosePrior& prior, double trust) const;

  // Says that this frame has a pose, and so may become a keyframe. `fitted` is how the surfaces had
  // a part in it, if they did.
  void Confirm(const std::optional<SurfaceFit>& fitted, const PosePrior& prior);

  // Before Confirm: whether the frame shows much that the keyframe does not.
  bool WantsKeyframe(const std::optional<SurfaceFit>& fitted) const;
  // Says that the last confirmed frame has become the map's newest keyframe. Returns how it lies to
  // an earlier one, if the surfaces tell.
  std::optional<PoseLink> AddKeyframe();

  // For a new map.
  void Clear();

  void Persist(Archive& archive);

 private:
  // Null if it has left the map.
  const StampedPose* ReferenceKeyframe() const;
  std::optional<SurfaceFit> Fit(std::span<const LandmarkMatch> matches, const Rigid& start,
                                const PosePrior& prior, const SurfaceTolerance& tolerance,
                                double trust, int iterations) const;

  const SurfaceGrid grid_;
  const Mask& mask_;
  const LocalMap& map_;

  double noise_ = 1.5;
  std::optional<Surfaces> reference_;
  int64_t reference_ns_ = 0;
  // Of the frame at hand once it is confirmed, and how it lies to the reference.
  std::optional<Surfaces> confirmed_;
  std::optional<PoseLink> confirmed_link_;

  std::optional<Surfaces> now_;
  bool sees_surfaces_ = false;
};

}  // namespace reckon
