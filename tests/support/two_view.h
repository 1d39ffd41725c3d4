#pragma once

#include <vector>

#include "reckon/core/solvers/relative_pose.h"
#include "reckon/core/solvers/two_view/epipolar_kernels.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {

// The defaults are the CECME paper's simulation.
struct TwoViewSpec {
  Camera camera = Camera::Create({640, 480, 800, 800, 320, 240}).value();
  Rigid cam2_from_cam1{ExpRotation({0, 0, 20 * kDegree}) * ExpRotation({0, 20 * kDegree, 0}) *
                           ExpRotation({20 * kDegree, 0, 0}),
                       {0.05, 0.05, 0.05}};
  int matches = 300;
  double near = 1;
  double far = 5;
  // Where given, points lie on the plane n . x = 1 of the first camera's frame.
  std::optional<Vector3> plane;
  double noise_px = 0.5;
  bool exact_first_view = false;
  double outlier_share = 0;
};

// The simulation of Concha et al.: a wide lens, about 25 degrees and a metre of motion.
TwoViewSpec WideLensSpec(Random& random);

struct TwoViewScene {
  TwoViewScene(const TwoViewSpec& described, Random& random);

  // Refers to the pixels.
  RelativePoseProblem Problem(RelativePoseMethod method = RelativePoseMethod::kAuto) const;
  TwoViewMatches Matches() const;

  // The larger of the errors of rotation and direction.
  double ErrorDeg(const Rigid& pose) const;

  TwoViewSpec spec;
  // With a unit translation. The outliers come first.
  Rigid truth;
  std::vector<double> first;
  std::vector<double> second;
};

struct Efficiency {
  // Mean squared errors over the Cramér-Rao bound.
  double rotation = 0;
  double direction = 0;
  // The closed form's mean estimate over the truth.
  double noise = 0;
};

Efficiency CecmeEfficiency(TwoViewSpec spec, int trials);

// Rotation errors of the 5-DoF estimator in degrees, from guesses that are 10 degrees off in
// rotation and 50 in direction.
std::vector<double> ErrorsFromPoorGuesses(double weight, int trials);

}  // namespace reckon::testing
