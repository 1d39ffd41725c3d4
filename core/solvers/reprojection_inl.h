// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_SOLVERS_REPROJECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_SOLVERS_REPROJECTION_INL_H_
#undef RECKON_CORE_SOLVERS_REPROJECTION_INL_H_
#else
#define RECKON_CORE_SOLVERS_REPROJECTION_INL_H_
#endif

#include "reckon/core/solvers/lanes_inl.h"
#include "reckon/core/solvers/sighting_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

// Reprojection for a register of sightings from one pose. All is zero where a landmark is not in
// front of its ray.
struct Reprojections {
  HWY_INLINE Reprojections(const LandmarkLanes& landmarks, const Rigid& world_from_camera,
                           const SightingLanes& sightings, size_t first) {
    const double* rotation = world_from_camera.rotation.data();
    const V3 origin = TransposeTimes(
        rotation, Get(landmarks.origin, first) - All(world_from_camera.translation.data()));
    const V3 direction = TransposeTimes(rotation, Get(landmarks.direction, first));
    const V3 centre = Get(sightings.centre, first);
    const V3 bearing = Get(sightings.bearing, first);
    inverse_distance = Get(landmarks.inverse_distance, first);
    V3 ray = AddScaled(direction, inverse_distance, origin - centre);
    const V along = Dot(bearing, ray);
    in_front = along > All(1e-6);
    inverse_distance = hn::IfThenElseZero(in_front, inverse_distance);
    ray = Where(in_front, ray);
    baseline = Where(in_front, origin - centre);
    point = AddScaled(ray, inverse_distance, centre);
    const V over_along = hn::IfThenElseZero(in_front, All(1.0) / along);
    for (int axis = 0; axis < 2; ++axis) {
      const V3 whitening = Get(sightings.whitening[axis], first);
      error[axis] = Dot(whitening, ray) * over_along;
      by_point[axis] = over_along * AddScaled(whitening, hn::Neg(error[axis]), bearing);
    }
  }

  HWY_INLINE V SquaredError() const { return hn::MulAdd(error[0], error[0], error[1] * error[1]); }

  HWY_INLINE V ByInverseDistance(int axis) const { return Dot(by_point[axis], baseline); }

  HWY_INLINE void ByPose(int axis, V* row) const {
    const V3 turn = Cross(by_point[axis], point);
    const V3 shift = hn::Neg(inverse_distance) * by_point[axis];
    const V values[6] = {turn.x, turn.y, turn.z, shift.x, shift.y, shift.z};
    for (int k = 0; k < 6; ++k) row[k] = values[k];
  }

  V error[2];
  V3 by_point[2];
  V3 point;
  // From the ray's centre to the landmark's origin, in the rig's frame.
  V3 baseline;
  V inverse_distance;
  Mask in_front;
};

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
