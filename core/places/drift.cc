#include "reckon/core/places/drift.h"

#include <algorithm>

namespace reckon {
namespace {

// Odometry's covariances take its map as exact. These are what the map adds for each radian of
// changed view: to the rotation, to the position as a share of the scene's distance, and to the
// scale where that is free.
constexpr double kTurnDrift = 0.2 * kDegree;
constexpr double kShiftDrift = 0.003;
constexpr double kScaleDrift = 0.015;
// Of the logarithm, where lengths become metres or cease to be.
constexpr double kNewUnitSigma = 0.1;

// Odometry is allowed this many of its standard deviations, and this share of its way besides. No
// drift explains more than the largest share.
constexpr double kSigmas = 4;
constexpr double kMetricShare = 0.03;
constexpr double kScaleFreeShare = 0.1;
constexpr double kLargestShare = 0.5;
constexpr double kAllowedTurn = 5 * kDegree;
constexpr double kAllowedLogScale = 0.2;

}  // namespace

void Drift::Append(const Drift& next) {
  // A turn or a scale that is wrong by now moves all that follows.
  translation += next.translation + (rotation + scale / 3) * next.length * next.length;
  rotation += next.rotation;
  scale += next.scale;
  length += next.length;
}

Matrix7 Drift::Covariance() const {
  // A stretch at rest must not be infinitely stiff.
  constexpr double kLeast = 1e-10;
  Vector7 variances;
  variances << Vector3::Constant(rotation), Vector3::Constant(translation), scale;
  return (variances.array() + kLeast).matrix().asDiagonal();
}

bool Drift::Explains(const Similarity& believed, const Viewpoint& seen, const Matrix7& covariance,
                     bool metric) const {
  const Similarity& pose = seen.map_from_camera;
  const Vector7 variances = covariance.diagonal();
  const double allowed =
      std::min(kSigmas * std::sqrt(translation +
                                   pose.scale * pose.scale * variances.segment<3>(3).mean()) +
                   (metric ? kMetricShare : kScaleFreeShare) * length,
               kLargestShare * length) +
      kSameAnswer * pose.scale / seen.inverse_distance;
  return (pose.rigid.translation - believed.rigid.translation).norm() <= allowed &&
         TurnBetween(pose, believed) <=
             kAllowedTurn + kSigmas * std::sqrt(rotation + variances.head<3>().mean()) &&
         (metric || IsWithinScaleDrift(pose.scale / believed.scale, scale + variances[6]));
}

Drift DriftOfStep(const Rigid& last_pose, bool was_metric, const Estimate& estimate,
                  double inverse_distance) {
  const Vector6 step = estimate.world_from_camera.Minus(last_pose);
  const double length = step.tail<3>().norm();
  const double change = step.head<3>().norm() + length * inverse_distance;
  const Vector6 variances = estimate.motion
                                ? Vector6(estimate.motion->covariance.diagonal().cwiseAbs())
                                : Vector6::Zero();
  Drift drift{variances.head<3>().mean() + change * std::pow(kTurnDrift, 2),
              variances.tail<3>().mean() + change * std::pow(kShiftDrift / inverse_distance, 2),
              change * std::pow(kScaleDrift, 2), length};
  // An unsure position leaves the scale unsure, by its share of the baseline that carries the
  // scale. That is about this share of the scene's distance.
  constexpr double kScaleBaseline = 0.5;
  drift.scale +=
      std::min(1.0, variances.tail<3>().mean() * std::pow(inverse_distance / kScaleBaseline, 2));
  if (estimate.metric_scale != was_metric || estimate.length_factor)
    drift.scale += std::pow(kNewUnitSigma, 2);
  return drift;
}

bool IsWithinScaleDrift(double ratio, double variance) {
  return std::abs(std::log(ratio)) <= kAllowedLogScale + kSigmas * std::sqrt(variance);
}

}  // namespace reckon
