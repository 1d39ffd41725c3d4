#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "reckon/core/geometry/sighting.h"

namespace reckon {

struct Reprojection;

// A landmark, and the ray on which it is thought to be seen.
struct LandmarkMatch {
  Landmark landmark;
  Sighting sighting;
};

// A pose, with how well the matches determine it and which of them agree.
struct PoseFit {
  Rigid world_from_camera;
  // Of the step in Rigid::Plus, scaled by the errors that remain.
  Matrix6 covariance = Matrix6::Zero();
  // One for each match.
  std::vector<bool> is_inlier;
  int inliers = 0;
};

struct PoseRefinementOptions {
  // In standard deviations: where the Cauchy weight halves, and where a match is an outlier.
  double robust_scale = 2;
  double max_error = 6;
  // With 0, the guess is only judged.
  int max_iterations = 8;
};

// Gauss-Newton's terms for the step in Rigid::Plus.
struct PoseTerms {
  Matrix6 hessian = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();
};

// What another sensor adds at a pose.
using ExtraPoseTerms = std::function<PoseTerms(const Rigid&)>;

// The landmark's uncertain distance widens the error along the epipolar line, so that wrong depths
// do not bias a pose. Empty behind the camera.
std::optional<Reprojection> ReprojectWidened(const LandmarkMatch& match, const Rigid& pose);

// Minimises those errors robustly, from `guess`. Empty if the matches do not determine a pose;
// with extra terms, any number of them will do.
std::optional<PoseFit> RefinePose(std::span<const LandmarkMatch> matches, const Rigid& guess,
                                  const PoseRefinementOptions& options,
                                  const ExtraPoseTerms& extra_terms = {});

}  // namespace reckon
