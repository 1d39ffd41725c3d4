#pragma once

#include "reckon/core/checks/depth_check.h"
#include "reckon/core/tracking/single_camera_mapper.h"
#include "reckon/core/tracking/surface_tracker.h"

namespace reckon {

// A frame's pose from whatever of its features and its surfaces could be used.
struct JointPose {
  Located located;
  // Empty where the surfaces had no part.
  std::optional<SurfaceFit> surfaces;
  // In some direction the pose is the prior's.
  bool is_unconstrained = false;
  // The step to the pose of many features that the surfaces overruled.
  Vector6 overruled = Vector6::Zero();
};

// Finds a frame in the map. Features lead where they are many, since they tell the scene from what
// moves through it; otherwise the surfaces do. It lives for one frame, and its arguments must
// outlive it.
class JointLocator {
 public:
  // `last` is the newest pose in the map.
  JointLocator(const Camera& camera, SingleCameraMapper& mapper, SingleCameraFrontEnd& tracker,
               SurfaceTracker& surfaces, DepthCheck& check, const StampedPose& last, Random& random)
      : camera_(camera),
        mapper_(mapper),
        tracker_(tracker),
        surfaces_(surfaces),
        check_(check),
        last_(last),
        random_(random) {}

  std::optional<JointPose> Locate(int64_t timestamp_ns, const PosePrior& prior, bool is_blind,
                                  TrackCounts& counts);

 private:
  // How much the features' own pose counts against the surfaces'.
  enum class Features { kFew, kMany, kFirm };

  double trust() const { return std::pow(check_.distrust(), -2); }
  Features Weigh(const Located& located) const;
  // The surfaces' own pose, if it convinces.
  std::optional<SurfaceFit> ShapeFrom(const Rigid& start, const PosePrior& prior) const;
  // Tries other starts than the prior, which gave `best`, until one is clear.
  void SearchShape(const PosePrior& prior, bool is_blind, std::optional<SurfaceFit>& best) const;
  DepthMotion MotionOf(const SurfaceFit& shape) const;
  JointPose LedByFeatures(Located located, const PosePrior& prior) const;
  JointPose Overrule(const Located& located, const SurfaceFit& shape, const PosePrior& prior) const;
  JointPose LedBySurfaces(const SurfaceFit& shape, const PosePrior& prior,
                          bool with_features) const;

  const Camera& camera_;
  SingleCameraMapper& mapper_;
  SingleCameraFrontEnd& tracker_;
  SurfaceTracker& surfaces_;
  DepthCheck& check_;
  const StampedPose& last_;
  Random& random_;
};

}  // namespace reckon
