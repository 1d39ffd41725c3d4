// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_ESTIMATION_LANDMARK_TERMS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_ESTIMATION_LANDMARK_TERMS_INL_H_
#undef RECKON_CORE_ESTIMATION_LANDMARK_TERMS_INL_H_
#else
#define RECKON_CORE_ESTIMATION_LANDMARK_TERMS_INL_H_
#endif

#include "reckon/core/estimation/factors/depth_prior_factor_inl.h"
#include "reckon/core/estimation/factors/reprojection_factor_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

// The upper triangular R for which R * R^T is a landmark's covariance for exact keyframes.
struct CovarianceRoots {
  HWY_INLINE V3 Times(const V3& v) const { return {Dot(x, v), yy * v.y + yz * v.z, zz * v.z}; }
  HWY_INLINE V3 TransposeTimes(const V3& v) const {
    return {x.x * v.x, x.y * v.x + yy * v.y, x.z * v.x + yz * v.y + zz * v.z};
  }

  V3 x;
  V yy, yz, zz;
};

// Gauss-Newton's terms for a register of landmarks, by the step of Landmark::Move.
class LandmarkTerms {
 public:
  HWY_INLINE explicit LandmarkTerms(const DepthPriorFactors& prior)
      : x_{All(kLeastInformation), All(0.0), All(0.0)},
        yy_(All(kLeastInformation)),
        yz_(All(0.0)),
        zz_(prior.by_inverse_distance * prior.by_inverse_distance),
        gradient_{All(0.0), All(0.0), prior.by_inverse_distance * prior.error} {}

  HWY_INLINE void Add(V weight, const V3& jacobian, V error) {
    const V3 weighted = weight * jacobian;
    x_ = AddScaled(x_, weighted.x, jacobian);
    yy_ = hn::MulAdd(weighted.y, jacobian.y, yy_);
    yz_ = hn::MulAdd(weighted.y, jacobian.z, yz_);
    zz_ = hn::MulAdd(weighted.z, jacobian.z, zz_);
    gradient_ = AddScaled(gradient_, error, weighted);
  }

  HWY_INLINE void Add(V weight, const ReprojectionFactors& factors, const TangentBases& bases) {
    for (int axis = 0; axis < 2; ++axis)
      Add(weight, factors.ByLandmark(axis, bases), factors.error(axis));
  }

  HWY_INLINE const V3& gradient() const { return gradient_; }

  // Zero in a direction without information.
  HWY_INLINE CovarianceRoots Roots() const {
    const V a = OverRoot(x_.x);
    const V xy = a * x_.y;
    const V xz = a * x_.z;
    const V b = OverRoot(yy_ - xy * xy);
    const V yz = b * (yz_ - xy * xz);
    const V c = OverRoot(zz_ - xz * xz - yz * yz);
    return {{a, hn::Neg(a) * b * xy, a * c * (b * xy * yz - xz)}, b, hn::Neg(b) * c * yz, c};
  }

 private:
  static constexpr double kLeastInformation = 1e-6;

  static HWY_INLINE V OverRoot(V value) {
    return hn::IfThenElseZero(value > All(0.0), All(1.0) / hn::Sqrt(value));
  }

  V3 x_;
  V yy_, yz_, zz_;
  V3 gradient_;
};

// Landmark::Move, in the lanes where the step is finite.
HWY_INLINE void MoveLandmarks(const V3& any_step, LandmarkLanes& landmarks, size_t first) {
  const V3 step = Where(Dot(any_step, any_step) < All(1e100), any_step);
  const V3 direction = Get(landmarks.direction, first);
  const TangentBases bases(direction);
  const V3 moved = AddScaled(AddScaled(direction, step.x, bases.axes[0]), step.y, bases.axes[1]);
  Put((All(1.0) / hn::Sqrt(Dot(moved, moved))) * moved, landmarks.direction, first);
  Put(Get(landmarks.inverse_distance, first) + step.z, landmarks.inverse_distance, first);
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
