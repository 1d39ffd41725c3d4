#pragma once

#include "reckon/core/solvers/two_view/epipolar_kernels.h"

// The 5-DoF estimator of Concha et al., "Instant Visual Odometry Initialization for Mobile AR".
namespace reckon {

// F(R, u), the mean of (u . (R f x f'))^2 over the matches, as e^T M e with e = vec([u]x R). The
// paper's 27x27 matrix holds only the entries of this M. After construction nothing depends on the
// number of matches.
class EpipolarFunctional {
 public:
  // The paper finds 15 to 250 about equally good.
  static constexpr double kDefaultWeight = 50;

  struct Derivatives {
    double value = 0;
    // By the step of StepRelativePose.
    Vector5 gradient;
    Matrix5 hessian;
  };

  explicit EpipolarFunctional(const TwoViewMatches& matches);

  Derivatives At(const Rigid& pose) const;

  // The direction that minimises F for a rotation, up to its sign.
  Vector3 BestDirection(const Matrix3& rotation) const;

  // Levenberg-Marquardt on the residual (gradient of F, weight * F).
  Rigid Minimize(Rigid pose, double weight = kDefaultWeight) const;

 private:
  Matrix9 moments_;
};

// The estimator in its outlier loop: five rounds on samples of the inliers, then up to seven on
// all.
RobustResult<Rigid> SolveFromGuess(const TwoViewMatches& matches, const Matrix3& rotation_guess,
                                   double threshold, Random& random);

}  // namespace reckon
