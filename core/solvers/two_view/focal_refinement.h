#pragma once

#include "reckon/core/solvers/two_view/epipolar_kernels.h"

// Two views whose focal lengths are not known.
namespace reckon {

// A pose, and for each view the logarithm of its focal length over the stated one.
struct FocalPose {
  Rigid cam2_from_cam1;
  Vector2 zoom = Vector2::Zero();
};

// What may change: the zoom is this times two unknowns, each with a prior of zero. A column of
// zeros is none.
using ZoomFreedom = Matrix2;

// The standard deviation of that prior.
inline constexpr double kZoomSigma = 0.4;

// The matches as cameras of those focal lengths see them.
TwoViewMatches Zoomed(const TwoViewMatches& matches, const Vector2& zoom);

// Fits poses and zooms to a sample of matches, by their Sampson distances under Cauchy's loss.
class FocalRefiner {
 public:
  // Of (r, d) as in EpipolarSystem, and then of the zoom.
  using Covariance = Eigen::Matrix<double, 7, 7>;

  // Takes up to `limit` of `chosen`, evenly.
  FocalRefiner(const TwoViewMatches& matches, std::span<const int> chosen, size_t limit,
               ZoomFreedom freedom);

  // Levenberg-Marquardt. `scale` is the loss's, and is taken for the noise against the prior.
  FocalPose Refine(FocalPose start, double scale, int max_iterations) const;

  // For errors whose standard deviation is `noise`.
  Covariance CovarianceAt(const FocalPose& at, double scale, double noise) const;

  int size() const { return static_cast<int>(rays_.size()); }

 private:
  using Step = Eigen::Matrix<double, 7, 1>;
  // By (r, d) and the two unknowns, without the prior.
  struct System {
    Covariance hessian;
    Step gradient;
    double cost = 0;
  };

  System Linearise(const FocalPose& at, double scale) const;
  System WithPrior(System system, const FocalPose& at, double noise) const;

  std::vector<std::array<PixelRay, 2>> rays_;
  ZoomFreedom freedom_;
};

}  // namespace reckon
