#pragma once

#include <optional>

#include "reckon/core/checks/camera_watch.h"
#include "reckon/core/checks/projector_check.h"
#include "reckon/core/checks/rig_check.h"
#include "reckon/core/mapping/rig_refiner.h"
#include "reckon/core/tracking/tracker.h"

namespace reckon {

// The stereo rig as it is now: checks it, keeps its rotation up to date, and says how far the
// second camera and the map's scale can be trusted. A frame's calls come in the order below.
class RigMonitor {
 public:
  explicit RigMonitor(const Rig& given);

  // As it is for this frame. The reference stays valid, and its cam2_from_cam1 changes.
  const Rig& rig() const { return rig_; }

  void WipeDots(Frame& frame, std::span<const ImageQuality> quality);
  void Watch(const Frame& frame, std::span<const ImageQuality> quality);
  const CameraWatch& watch() const { return watch_; }
  bool has_both_cameras() const { return !watch_.is_dead(0) && !watch_.is_dead(1); }

  // Of a frame that has a pose.
  struct Progress {
    const Located& located;
    // As a step in Rigid::Plus for each second.
    Vector6 velocity = Vector6::Zero();
  };

  // Inspections at the rig if that is due, or if the second camera is `needed` and gives cause.
  void Check(StereoTracker& tracker, LocalMap& map, const std::optional<Progress>& progress,
             bool needed);

  // Whether this frame's second camera may add to the map. One that does not fit the calibration
  // may if its delay is known or tracking would otherwise end; the scale is then not called metric.
  bool AllowsSecond(bool is_starved) const;

  // Adds what the rig's calibration leaves uncertain.
  void AddUncertainty(Located& located) const;
  void Report(Estimate& estimate);

  bool is_metric() const { return !check_.has_fault() && tainted_keyframes_ == 0; }

  // The newest keyframe is the first whose landmarks both cameras measure.
  void StartedMap();
  // After a keyframe's adjustment. `rescale` multiplies the map's lengths.
  void Refine(LocalMap& map, bool used_second, const std::function<void(double)>& rescale);

  void Persist(Archive& archive);

 private:
  bool misfits() const { return check_.suspects() || check_.has_fault(); }
  Rigid refined() const;
  void Inspect(StereoTracker& tracker, LocalMap& map, const std::optional<Progress>& progress);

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
