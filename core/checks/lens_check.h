#pragma once

#include <optional>
#include <vector>

#include "reckon/core/checks/lens_views.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

class Archive;

// Measures the first camera's focal length and radial distortion from its tracks. It names a
// calibration that they contradict, and refines one that is a guess.
//
// Each short run of views is adjusted on its own. How well the runs agree with each other, more
// than what each claims, sets the uncertainty.
class LensCheck {
 public:
  LensCheck(const Camera& given, bool is_guess);

  // For each frame with a measured pose.
  void Add(const LensView& frame);

  // The next frame's pose has nothing to do with the last.
  void Break();

  // For a guess: a camera that is better than camera(), which it then is. Call it only where the
  // pipeline can change its camera.
  std::optional<Camera> TakeBetterCamera();
  Camera camera() const;

  // Adds the warnings and a guess's values, and widens the motion's covariance by what a lens that
  // is unknown or wrong does to it.
  void Review(Estimate& estimate) const;

  void Persist(Archive& archive);

 private:
  bool IsWorthFitting(std::span<const LensView> run) const;
  void Combine();
  bool IsSettled() const;
  // How far each part of a change moves a point at the side of the image, as a share of its radius.
  Vector2 AsShares(const LensChange& change) const;
  // What is wrong with the lens in use, as a share of the motion; 0 for a sound calibration.
  double NameFaults(std::vector<Warning>& warnings) const;
  // The logarithm of the factor by which the focal length has changed during the session, or 0.
  double Zoom() const;
  double ReportGuess(Estimate& estimate) const;

  const Camera given_;
  const bool is_guess_;
  const std::optional<Warning> implausible_;

  LensViews views_;
  std::vector<LensEvidence> runs_;
  int frames_since_fit_ = 0;
  double widest_turn_ = 0;
  LensChange in_use_ = LensChange::Zero();
  // Since the last run that agreed with the calibration: how the image has grown, and whether the
  // tracks were all lost, as they are when a phone changes its lens.
  double magnification_ = 0;
  bool has_broken_ = false;

  // These follow from the runs.
  LensChange best_ = LensChange::Zero();
  Vector2 sigmas_ = Vector2::Zero();
};

}  // namespace reckon
