#pragma once

#include <array>
#include <optional>
#include <vector>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// How a frame lies to a keyframe by the depth alone.
struct DepthMotion {
  StampedPose keyframe;
  Rigid keyframe_from_camera;
  // Turns a step, as in Rigid::Plus, into the mean squared error that it gives the surfaces.
  Matrix6 metric;

  // In the surfaces' sigmas, squared.
  double DistanceTo(const Rigid& other) const {
    const Vector6 step = keyframe_from_camera.Minus(other);
    return step.dot(metric * step);
  }
};

// Tells whether depth maps are older than their images: they then show the motion that the images
// showed a while before.
class DepthLag {
 public:
  // `pose` is the image's own. `motion` is null where the depth gave none.
  void Add(const StampedPose& pose, const DepthMotion* motion);

  // Empty while the depth is in step, and while the speed is too steady to tell.
  std::optional<double> seconds() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(poses_, costs_);
    archive.Require(poses_.size() <= kMaxPoses);
  }

 private:
  // Sensors that run freely differ by up to the second of these, which is let pass.
  static constexpr std::array kLagsS = {0.0, 0.025, 0.05, 0.075, 0.1, 0.14, 0.2, 0.27, 0.35, 0.5};
  static constexpr size_t kMaxPoses = 64;

  std::optional<Rigid> PoseAt(int64_t timestamp_ns, double earlier_s) const;

  std::vector<StampedPose> poses_;
  // How badly each lag has lately explained the depth's motion.
  std::array<double, kLagsS.size()> costs_{};
};

}  // namespace reckon
