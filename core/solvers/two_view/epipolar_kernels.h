#pragma once

#include <vector>

#include "reckon/core/solvers/robust_loop.h"
#include "reckon/core/solvers/two_view/matches.h"

// The loops over all matches of a two-view problem. A pose is cam2_from_cam1 with a unit
// translation, and an error is the Sampson distance.
namespace reckon {

using Vector5 = Eigen::Matrix<double, 5, 1>;
using Matrix5 = Eigen::Matrix<double, 5, 5>;
using Matrix9 = Eigen::Matrix<double, 9, 9>;

// The squared error of a match that cannot be an inlier.
inline constexpr double kHopelessError2 = 1e30;

// A match whose rays meet behind a camera is hopeless, unless they are within `slack` pixels of
// parallel, where noise decides the side.
inline constexpr double kAnySide = 1e12;

std::vector<double> SquaredEpipolarErrors(const TwoViewMatches& matches, const Rigid& pose,
                                          double slack);

// The sum of squared errors capped at `threshold`. Gives up, with an infinite cost, once the
// matches so far show that it will not have as many inliers as `to_beat`; they must be in random
// order for that.
RobustScore ScoreEpipolar(const TwoViewMatches& matches, const Rigid& pose, double threshold,
                          const RobustScore& to_beat = {});

// The Cauchy loss, constant beyond `cutoff`.
struct EpipolarLoss {
  double scale = 1e6;
  double cutoff = 1e12;
  double slack = kAnySide;
};

// Gauss-Newton's terms by (r, d): the rotation becomes Exp(r) * rotation, and the translation moves
// by TangentBasis(translation) * d.
struct EpipolarSystem {
  Matrix5 hessian;
  Vector5 gradient;
  double cost = 0;
};

EpipolarSystem LinearizeEpipolar(const TwoViewMatches& matches, const Rigid& pose,
                                 const EpipolarLoss& loss);

// The squared distance of each match from the nearest one that `homography` relates exactly.
std::vector<double> SquaredTransferErrors(const TwoViewMatches& matches, const Matrix3& homography);

// With y the first bearing and z the second: the sum of (y (x) z)(y (x) z)^T, and what noise of
// unit variance in the second view adds to it.
struct EpipolarMoments {
  Matrix9 data;
  Matrix9 noise;
};

EpipolarMoments SumEpipolarMoments(const TwoViewMatches& matches);

}  // namespace reckon
