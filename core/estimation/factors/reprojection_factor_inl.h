// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_ESTIMATION_FACTORS_REPROJECTION_FACTOR_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_ESTIMATION_FACTORS_REPROJECTION_FACTOR_INL_H_
#undef RECKON_CORE_ESTIMATION_FACTORS_REPROJECTION_FACTOR_INL_H_
#else
#define RECKON_CORE_ESTIMATION_FACTORS_REPROJECTION_FACTOR_INL_H_
#endif

#include "reckon/core/solvers/reprojection_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

// TangentBasis, for a register of directions.
struct TangentBases {
  HWY_INLINE explicit TangentBases(const V3& direction) {
    const V sign = hn::CopySign(All(1.0), direction.z);
    const V a = All(-1.0) / (sign + direction.z);
    const V b = direction.x * direction.y * a;
    axes[0] = {All(1.0) + sign * direction.x * direction.x * a, sign * b,
               hn::Neg(sign) * direction.x};
    axes[1] = {b, sign + direction.y * direction.y * a, hn::Neg(direction.y)};
  }

  V3 axes[2];
};

// In standard deviations.
constexpr double kCauchyScale = 2;

// Sightings of landmarks from one keyframe, under a Cauchy loss. A sighting that disagrees loses
// its weight but stays, so it can count again under another hypothesis.
class ReprojectionFactors {
 public:
  // `noise` is the sightings' real standard deviation, in those that they state.
  HWY_INLINE ReprojectionFactors(const LandmarkLanes& landmarks, const Rigid& world_from_camera,
                                 const SightingLanes& sightings, size_t first, double noise)
      : seen_(landmarks, world_from_camera, sightings, first),
        information_(All(1 / (noise * noise))),
        rotation_(world_from_camera.rotation.data()) {
    constexpr double kLargestError2 = 1e6;
    const V3 bearing = Get(sightings.bearing, first);
    const V behind = hn::IfThenElseZero(Dot(bearing, bearing) > All(0.0), All(kLargestError2));
    const V error2 = information_ * seen_.SquaredError();
    squared_error_ = hn::IfThenElse(hn::And(seen_.in_front, error2 < behind), error2, behind);
  }

  // In variances. Zero where there is no sighting.
  HWY_INLINE V squared_error() const { return squared_error_; }

  // Their cost is CostOf the sum.
  HWY_INLINE void AddTo(LogSum& sum) const { sum.Add(Excess()); }
  static HWY_INLINE V CostOf(const LogSum& sum) {
    return All(kCauchyScale * kCauchyScale) * sum.sum();
  }

  // Of error() and the Jacobians in the normal equations, without the loss and with it.
  HWY_INLINE V information() const { return information_; }
  HWY_INLINE V weight() const { return information_ / (All(1.0) + Excess()); }

  HWY_INLINE V error(int axis) const { return seen_.error[axis]; }
  // By the step of Rigid::Plus.
  HWY_INLINE void ByPose(int axis, V* row) const { seen_.ByPose(axis, row); }
  // By the step of Landmark::Move.
  HWY_INLINE V3 ByLandmark(int axis, const TangentBases& bases) const {
    const V3 in_world = Times(rotation_, seen_.by_point[axis]);
    return {Dot(in_world, bases.axes[0]), Dot(in_world, bases.axes[1]),
            seen_.ByInverseDistance(axis)};
  }

 private:
  HWY_INLINE V Excess() const { return squared_error_ * All(1 / (kCauchyScale * kCauchyScale)); }

  Reprojections seen_;
  V information_;
  V squared_error_;
  const double* rotation_;
};

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
