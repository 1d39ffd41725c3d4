#pragma once

#include "reckon/core/checks/depth_check.h"
#include "reckon/core/odometry/odometry.h"
#include "reckon/core/tracking/surface_tracker.h"

namespace reckon {

// A frame's pose from whatever of its features and its surfaces could be used.
struct JointPose {
  Located located;
  // Empty where the surfaces had no part.
  std::optional<SurfaceFit> surfaces;
  // In some direction the pose is the prior's.
  bool is_unconstrained = false;
  // Whether the features are many, and cover most of the image.
  bool is_constrained_by_features = false;
  // The step to the pose of many features that the surfaces overruled.
  Vector6 overruled = Vector6::Zero();
};

// Finds a frame in the map. Features lead where they are many, since they tell the scene from what
// moves through it; otherwise the surfaces do. It lives for one frame, and its arguments must
// outlive it.
class JointLocator {
 public:
  // The features' own pose. It is given the surfaces', if there is one.
  using ByFeatures = std::function<std::optional<Located>(const std::optional<Rigid>&)>;

  JointLocator(Odometry& loop, Tracker& tracker, SurfaceTracker& surfaces, DepthCheck& check)
      : loop_(loop), tracker_(tracker), surfaces_(surfaces), check_(check) {}

  std::optional<JointPose> Locate(int64_t timestamp_ns, const PosePrior& prior,
                                  const ByFeatures& by_features);

 private:
  // How much the features' own pose counts against the surfaces'.
  enum class Features { kFew, kMany, kWellSpread };

  double trust() const { return std::pow(check_.distrust(), -2); }
  Features Weigh(const Located& located) const;
  // The surfaces' own pose, if it convinces.
  std::optional<SurfaceFit> ShapeFrom(const Rigid& start, const PosePrior& prior) const;
  // Tries other starts than the prior, which gave `best`, until one is clear.
  void SearchShape(const PosePrior& prior, std::optional<SurfaceFit>& best) const;
  DepthMotion MotionOf(const SurfaceFit& shape) const;
  JointPose LedByFeatures(Located located, const PosePrior& prior) const;
  JointPose Overrule(const Located& located, const SurfaceFit& shape, const PosePrior& prior) const;
  // The shape's pose, refined with the proven features that it leads to.
  JointPose WithFeatures(const SurfaceFit& shape, const PosePrior& prior) const;
  // Says what such a pose leaves open.
  JointPose LedBySurfaces(JointPose pose, const PosePrior& prior) const;

  Odometry& loop_;
  Tracker& tracker_;
  SurfaceTracker& surfaces_;
  DepthCheck& check_;
};

}  // namespace reckon
