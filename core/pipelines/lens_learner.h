#pragma once

#include "reckon/core/checks/lens_check.h"
#include "reckon/core/odometry/odometry.h"

namespace reckon {

// Shows odometry's frames to a LensCheck, and gives odometry the better camera that it finds for a
// guess. Review and Refine alternate.
class LensLearner {
 public:
  // The camera must outlive it. Only a guess is changed.
  LensLearner(Camera& camera, bool is_guess) : camera_(camera), check_(camera, is_guess) {}

  // For a finished estimate. `located` is null if the frame was not.
  void Review(const Located* located, Estimate& estimate);
  // After odometry's own refinement, which multiplied the lengths by `length_factor`.
  void Refine(double length_factor, Odometry& odometry);

  void Persist(Archive& archive);

 private:
  Camera& camera_;
  LensCheck check_;
  std::optional<LensView> seen_;
};

}  // namespace reckon
