#include "reckon/core/odometry/motion_covariance.h"

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/pose_covariance.h"

namespace reckon {
namespace {

// What a good calibration leaves of the unit. It only shows over a long way.
constexpr double kCalibratedScale = 0.005;

// Marginals hold only as far as the model fits. With a hundred inliers and half as many matches
// unexplained, all of the motion is uncertain. That falls steeply with more support.
double MisfitShare(const TrackCounts& counts) {
  if (counts.inliers == 0) return 0;
  const double unexplained = static_cast<double>(counts.matched) / counts.inliers - 1;
  const double misfit = std::pow(unexplained / 0.5, 2) * 100 / counts.inliers;
  return std::min(1.0, misfit * misfit);
}

// Of an error in any direction that changes the view by this angle.
Matrix6 AnyDirection(double angle, double inverse_depth) {
  Vector6 sigmas;
  sigmas << Vector3::Constant(angle), Vector3::Constant(angle / inverse_depth);
  return Matrix6(sigmas.cwiseAbs2().asDiagonal()) / 3;
}

}  // namespace

Matrix6 MotionCovariance::OfPose(const Located& located, const TrackCounts& counts,
                                 const Rigid& last, double inverse_depth) {
  const Rigid& pose = located.fit.world_from_camera;
  const double view_change = ViewChange(last, pose, inverse_depth);
  const Matrix6 misfit =
      AnyDirection(view_change * std::max(MisfitShare(counts), located.slip_sigma), inverse_depth);
  const Matrix6 of_motion = view_change * drift_ + revision_ * revision_.transpose() + misfit;
  revision_.setZero();
  parts_ = {located.fit.covariance + located.alternatives, view_change * drift_ + misfit,
            std::hypot(located.scale_sigma, kCalibratedScale)};
  latest_ = located.fit.covariance + located.alternatives + of_motion / 2;

  // Not halved, since successive steps share an error of the unit and are summed as if they did
  // not.
  Vector6 stretch = located.scale_sigma * last.Minus(pose);
  stretch.head<3>().setZero();
  return latest_ + stretch * stretch.transpose();
}

void MotionCovariance::Learn(const Window& window, const Rigid& replied, double inverse_depth) {
  const std::span<const StampedPose> keyframes = window.keyframes();
  const int newest = static_cast<int>(keyframes.size()) - 1;
  int from = newest;
  double change = 1e-3;
  do {
    change += ViewChange(keyframes[from - 1].world_from_camera, keyframes[from].world_from_camera,
                         inverse_depth);
    --from;
  } while (from > 0 &&
           SecondsBetween(keyframes[from].timestamp_ns, keyframes.back().timestamp_ns) < 1);
  drift_ = window.MotionCovariance(from, newest) / change;
  revision_ = keyframes.back().world_from_camera.Minus(replied);
}

void MotionCovariance::Scale(double factor) {
  ScaleLengths(factor, drift_);
  ScaleLengths(factor, latest_);
  revision_.tail<3>() *= factor;
}

}  // namespace reckon
