#include "reckon/core/tracking/rolling_shutter.h"

#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

// Successive frames share their keyframe's errors, so each counts for this much of a measurement.
constexpr double kFrameWeight = 0.02;
// Old evidence was gathered with a worse estimate, and fades.
constexpr double kMemory = 0.98;
constexpr double kClearShare = 0.15;

}  // namespace

double RollingShutter::readout_share() const {
  return estimate_ > kClearShare ? std::min(estimate_, 0.9) : 0;
}

Sighting RollingShutter::Straighten(const Sighting& sighting, const Vector2& pixel) const {
  if (readout_share() == 0) return sighting;
  return sighting.InFirstCamera({ExpRotation(readout_share() * RowOf(pixel) * turn_)});
}

void RollingShutter::Learn(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit) {
  // The landmarks have absorbed the keyframe's bend, so only a change in the rate of turn shows.
  const Vector3 change = turn_ - keyframe_turn_;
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
    const double inverse_distance =
        point->landmark.inverse_distance / point->landmark.SeenFrom(keyframe).norm();
    const LandmarkMatch match{{keyframe.translation, keyframe.rotation * earlier->bearing,
                               inverse_distance, std::pow(0.3 * inverse_distance, 2)},
                              found.matches[i].sighting};
    const std::optional<Reprojection> seen =
        fit.is_inlier[i] ? ReprojectWidened(match, fit.world_from_camera) : std::nullopt;
    if (!seen) continue;
    Eigen::Matrix<double, 7, 2> jacobian;
    jacobian.topRows<6>() = seen->ByPose(match.landmark);
    jacobian.row(6) = RowOf(found.pixels[i]) * change.transpose() * jacobian.topRows<3>();
    const double weight = 4 / (4 + seen->error.squaredNorm());
    hessian += weight * jacobian.lazyProduct(jacobian.transpose());
    gradient += weight * jacobian * seen->error;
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
