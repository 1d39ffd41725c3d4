// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_ESTIMATION_FACTORS_DEPTH_PRIOR_FACTOR_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_ESTIMATION_FACTORS_DEPTH_PRIOR_FACTOR_INL_H_
#undef RECKON_CORE_ESTIMATION_FACTORS_DEPTH_PRIOR_FACTOR_INL_H_
#else
#define RECKON_CORE_ESTIMATION_FACTORS_DEPTH_PRIOR_FACTOR_INL_H_
#endif

#include <cmath>

#include "reckon/core/solvers/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

// Landmarks are about as far as the scene of the keyframe that first saw them. This stands in for
// parallax until there is some. It depends on the ratio alone, so it does not bend the scale.
struct DepthPriorFactors {
  // The error is logarithmic in the inverse distance, with this standard deviation. Under this
  // share of the scene's it is linear, so that a point can be at infinity.
  static constexpr double kDepthSpread = 1;
  static constexpr double kLinearShare = 0.5;

  HWY_INLINE DepthPriorFactors(V inverse_distance, double scene_inverse_depth) {
    const V over_unit = All(1 / (kLinearShare * scene_inverse_depth));
    const V ratio = inverse_distance * over_unit;
    error = (hn::Asinh(kTag, ratio) - All(std::asinh(1 / kLinearShare))) * All(1 / kDepthSpread);
    by_inverse_distance =
        over_unit / (All(kDepthSpread) * hn::Sqrt(hn::MulAdd(ratio, ratio, All(1.0))));
    by_log_inverse_depth = hn::Neg(inverse_distance) * by_inverse_distance;
  }

  V error;
  V by_inverse_distance;
  V by_log_inverse_depth;
};

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
