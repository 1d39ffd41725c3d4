#include "reckon/core/pipelines/lens_learner.h"

#include <utility>

#include "reckon/core/geometry/persist.h"

namespace reckon {

void LensLearner::Review(const Located* located, Estimate& estimate) {
  check_.Review(estimate);
  if (!estimate.motion) check_.Break();
  seen_.reset();
  if (located == nullptr || !IsMeasured(estimate.state)) return;
  const FoundLandmarks& found = located->found;
  seen_ = {estimate.world_from_camera};
  if (estimate.motion) seen_->step = estimate.motion->previous_from_current.Minus({});
  for (size_t i = 0; i < found.matches.size(); ++i) {
    const auto& [landmark, sighting] = found.matches[i];
    Matrix23 by_ray;
    if (!located->fit.is_inlier[i] || found.CameraOf(i) != 0 ||
        !camera_.Project(sighting.bearing, &by_ray))
      continue;
    seen_->points.push_back({found.ids[i], found.pixels[i],
                             sighting.whitening.norm() / by_ray.norm(),
                             landmark.InverseDistanceFrom(estimate.world_from_camera)});
  }
}

void LensLearner::Refine(double length_factor, Odometry& odometry) {
  // The views are only first values for a fit, which a small change of the unit does not spoil.
  constexpr double kSmallChange = 0.05;
  if (std::abs(std::log(length_factor)) >= kSmallChange) return check_.Break();
  if (!seen_) return;
  check_.Add(*std::exchange(seen_, std::nullopt));
  // Only at a keyframe is all that the old camera made in the map.
  if (!odometry.is_at_keyframe()) return;
  if (const std::optional<Camera> better = check_.TakeBetterCamera())
    odometry.ChangeCamera(std::exchange(camera_, *better));
}

void LensLearner::Persist(Archive& archive) {
  archive(check_);
  if (archive.ok() && archive.reading()) camera_ = check_.camera();
}

}  // namespace reckon
