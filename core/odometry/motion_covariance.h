#pragma once

#include "reckon/core/estimation/window.h"
#include "reckon/core/tracking/found_landmarks.h"

namespace reckon {

// The two parts of a located pose's covariance. A motion's has the jitter of both of its poses.
struct PoseErrors {
  // Against the map. The next pose does not inherit it.
  Matrix6 jitter = Matrix6::Zero();
  // What the map has added since the last pose, for good.
  Matrix6 drift = Matrix6::Zero();
  // The standard deviation of the unit, as a share. Successive steps have the same error of it.
  double scale_sigma = 0;
};

// The covariance that a client is told of: the one place where its terms are added up.
class MotionCovariance {
 public:
  // Of a located pose, such that a motion's is the sum of its two poses'. `last` is the pose
  // before, and `inverse_depth` about the scene's.
  Matrix6 OfPose(const Located& located, const TrackCounts& counts, const Rigid& last,
                 double inverse_depth);
  // Of the last such pose, in the map's own unit.
  const Matrix6& latest() const { return latest_; }

  // Of the same pose, until the next frame.
  const PoseErrors& parts() const { return parts_; }

  // From a window that has just been solved, and has moved the last frame from `replied`.
  void Learn(const Window& window, const Rigid& replied, double inverse_depth);
  void Scale(double factor);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(drift_, revision_, latest_);
  }

 private:
  // The window's covariance of the latest motion, for each radian of ViewChange.
  Matrix6 drift_ = Matrix6::Zero();
  // How the window has moved the last frame since its reply.
  Vector6 revision_ = Vector6::Zero();
  Matrix6 latest_ = Matrix6::Zero();
  PoseErrors parts_;
};

}  // namespace reckon
