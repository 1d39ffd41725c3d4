#pragma once

#include <optional>

#include "reckon/core/checks/camera_watch.h"
#include "reckon/core/checks/projector_check.h"
#include "reckon/core/checks/rig_check.h"
#include "reckon/core/mapping/rig_refiner.h"
#include "reckon/core/tracking/stereo_front_end.h"

namespace reckon {

// The stereo rig as it is now: checks it, keeps its rotation up to date, and says how far the
// second camera and the map's scale can be trusted. A frame's calls come in the order below.
class RigKeeper {
 public:
  explicit RigKeeper(const Rig& given);

  // As it is for this frame. The reference stays valid, and its cam2_from_cam1 changes.
  const Rig& rig() const { return rig_; }

  void WipeDots(Frame& frame, std::span<const ImageQuality> quality);
  void Watch(const Frame& frame, std::span<const ImageQuality> quality);
  bool first_is_dead() const { return watch_.is_dead(0); }

  // Of a frame that has a pose.
  struct Progress {
    Rigid world_from_camera;
    // From the pose before.
    Vector6 step = Vector6::Zero();
    double seconds = 0;
    double mean_inverse_distance = 0;

    Vector6 velocity() const { return step / seconds; }
  };

  // Looks at the rig if that is due, or if the second camera is `needed` and gives cause.
  void Check(StereoFrontEnd& front_end, LocalMap& map, const std::optional<Progress>& progress,
             bool needed);

  // Whether this frame's second camera may add to the map. One that does not fit the calibration
  // may if its delay is known or tracking would otherwise end; the scale is then not called metric.
  bool AllowsSecond(bool is_starved) const;

  // What an unsettled rig adds to the covariance of the pose.
  Matrix6 Doubt(const Progress& progress) const;
  void Report(Estimate& estimate);

  void StartedMap();
  // After a keyframe's adjustment. Returns the factor by which the map was scaled.
  double Refine(LocalMap& map, bool used_second);

  void Persist(Archive& archive);

 private:
  bool misfits() const { return check_.suspects() || check_.has_fault(); }
  Rigid refined() const;
  void Look(StereoFrontEnd& front_end, LocalMap& map, const std::optional<Progress>& progress);

  const Rigid given_;
  Rig rig_;

  ProjectorCheck projector_;
  CameraWatch watch_;
  RigCheck check_;
  RigRefiner refiner_;
  // Until depths from a second camera that did not fit have left the window.
  int tainted_keyframes_ = 0;
};

}  // namespace reckon
