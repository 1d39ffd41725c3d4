#include "reckon/core/tracking/rolling_shutter.h"

#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

// Successive frames share their keyframe's errors, so each counts for this much of a measurement.
constexpr double kFrameWeight = 0.02;
// Old evidence was gathered with a worse estimate, and fades.
constexpr double kMemory = 0.995;
constexpr double kClearShare = 0.15;
// The standard deviation of the rate of turn during a readout, as a share of that between frames.
constexpr double kRateError = 0.4;

}  // namespace

double RollingShutter::readout_share() const {
  return estimate_ > kClearShare ? std::min(estimate_, 0.9) : 0;
}

Sighting RollingShutter::Straighten(const Sighting& sighting, const Vector2& pixel,
                                    double inverse_distance) const {
  if (readout_share() == 0) return sighting;
  const Vector3 sweep = turn_ + inverse_distance * sighting.bearing.cross(shift_);
  return sighting.InFirstCamera({ExpRotation(RowOf(pixel) * (readout_share() * sweep + bend_))});
}

Rigid RollingShutter::FitBend(const FoundLandmarks& found, Rigid pose) {
  using Matrix9 = Eigen::Matrix<double, 9, 9>;
  using Vector9 = Eigen::Matrix<double, 9, 1>;
  const double sigma = kRateError * readout_share() * turn_.norm() + 1e-5;
  for (int iteration = 0; iteration < 3; ++iteration) {
    Matrix9 hessian = Matrix9::Identity();
    hessian.bottomRightCorner<3, 3>() /= sigma * sigma;
    Vector9 gradient = Vector9::Zero();
    gradient.tail<3>() = bend_ / (sigma * sigma);
    for (size_t i = 0; i < found.matches.size(); ++i) {
      const std::optional<Reprojection> seen = ReprojectWidened(found.matches[i], pose);
      if (!seen) continue;
      Eigen::Matrix<double, 9, 2> jacobian;
      jacobian.topRows<6>() = seen->ByPose(found.matches[i].landmark);
      jacobian.bottomRows<3>() = RowOf(found.pixels[i]) * jacobian.topRows<3>();
      const Vector2 error = seen->error + jacobian.bottomRows<3>().transpose() * bend_;
      const double weight = 9 / (9 + error.squaredNorm());
      hessian.noalias() += (weight * jacobian).lazyProduct(jacobian.transpose());
      gradient += weight * jacobian * error;
    }
    if (!InvertPositiveDefinite(hessian)) break;
    const Vector9 step = -hessian * gradient;
    pose = pose.Plus(step.head<6>());
    bend_ += step.tail<3>();
  }
  return pose;
}

void RollingShutter::Learn(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit) {
  // The landmarks have absorbed the keyframe's bend, so only a change in the rate of turn shows.
  Vector6 change;
  change << turn_ - keyframe_turn_, shift_ - keyframe_shift_;
  using Vector7 = Eigen::Matrix<double, 7, 1>;
  Eigen::Matrix<double, 7, 7> hessian = 1e-3 * Eigen::Matrix<double, 7, 7>::Identity();
  Vector7 gradient = Vector7::Zero();
  for (size_t i = 0; i < found.matches.size(); ++i) {
    // Against the keyframe's own rays: the map's landmarks have already bent to fit the last
    // estimate.
    const MapPoint* point = map.Find(found.ids[i]);
    const Sighting* earlier = point != nullptr ? point->SightingFrom(map.newest_number()) : nullptr;
    if (earlier == nullptr) continue;
    const Rigid& keyframe = map.keyframes().back().world_from_camera;
    const double inverse_distance = point->landmark.InverseDistanceFrom(keyframe);
    const LandmarkMatch match{{keyframe.translation, keyframe.rotation * earlier->bearing,
                               inverse_distance, std::pow(0.3 * inverse_distance, 2)},
                              found.matches[i].sighting};
    const std::optional<Reprojection> seen =
        fit.is_inlier[i] ? ReprojectWidened(match, fit.world_from_camera) : std::nullopt;
    if (!seen) continue;
    Eigen::Matrix<double, 7, 2> jacobian;
    jacobian.topRows<6>() = seen->ByPose(match.landmark);
    jacobian.row(6) = RowOf(found.pixels[i]) * change.transpose() * jacobian.topRows<6>();
    const Vector2 unbent = seen->error - RowOf(found.pixels[i]) *
                                             jacobian.topRows<3>().transpose() *
                                             (bend_ - keyframe_bend_);
    const double weight = 4 / (4 + seen->error.squaredNorm());
    hessian += weight * jacobian.lazyProduct(jacobian.transpose());
    gradient += weight * jacobian * unbent;
  }
  if (!InvertPositiveDefinite(hessian)) return;
  // The keyframe was straightened with the same estimate, which hides about two thirds of its
  // error.
  const double measured = readout_share() - 3 * hessian.row(6).dot(gradient);
  const double information = kFrameWeight / hessian(6, 6);
  information_ = std::max(kMemory * information_, 4.0) + information;
  estimate_ += information / information_ * (measured - estimate_);
}

}  // namespace reckon
