#pragma once

#include "reckon/core/mapping/local_map.h"

namespace reckon {

// Compares a depth map's ranges with the landmarks that bundle adjustment has fitted. A depth that
// is bent or offset can agree with itself from frame to frame, but not with the images' parallax.
class RangeResiduals {
 public:
  enum class Fault {
    kNone,
    // Nearer is larger, as in a network's output.
    kInverse,
    // The distance to the camera's centre, in place of z.
    kAlongRay,
    // Each map has a scale of its own.
    kFlickers,
    kOther
  };

  // After each solve of the map's window.
  void Learn(const LocalMap& map);

  // The typical landmark's mean range error, as a share of the range.
  double share() const { return share_; }
  bool contradict_images() const { return contradict_images_; }
  // What has been wrong for most of the time, as no mirror or window would make it.
  Fault fault() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(share_, contradict_images_, balance_, trend_, flicker_);
  }

 private:
  Fault PatternOfErrors() const;

  double share_ = 0;
  bool contradict_images_ = false;
  // The latest keyframes that showed a contradiction, less those that did not.
  double balance_ = 0;
  // Fading products of three logarithms, each taken from its mean over one landmark's sightings:
  // the fitted distance, the secant of the angle from the axis, and the range's error.
  Matrix3 trend_ = Matrix3::Zero();
  // How much the median error changes from one keyframe to the next.
  double flicker_ = 0;
};

}  // namespace reckon
