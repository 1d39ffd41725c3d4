#include "reckon/core/solvers/mlesac_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/solvers/mlesac_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

RobustScore Mlesac(const PointBearingColumns& columns, const std::array<float, 12>& pose,
                   float threshold) {
  const hn::CappedTag<float, PointBearingColumns::kPadding> d;
  using V = hn::Vec<decltype(d)>;
  // The threshold stands at 2.45 sigma, which holds 95% of the inliers.
  const V log_odds_at_zero = hn::Set(d, 3.0F);
  V sum = hn::Zero(d);
  size_t inliers = 0;
  for (size_t i = 0; i < columns.points[0].size(); i += hn::Lanes(d)) {
    V point[3];
    V bearing[3];
    V along = hn::Zero(d);
    for (size_t row = 0; row < 3; ++row) {
      point[row] = hn::Set(d, pose[4 * row + 3]);
      for (size_t k = 0; k < 3; ++k) {
        point[row] = hn::MulAdd(hn::Set(d, pose[4 * row + k]), hn::LoadU(d, &columns.points[k][i]),
                                point[row]);
      }
      bearing[row] = hn::LoadU(d, &columns.bearings[row][i]);
      along = hn::MulAdd(point[row], bearing[row], along);
    }
    V across2 = hn::Zero(d);
    for (int row = 0; row < 3; ++row) {
      const V across = hn::NegMulAdd(along, bearing[row], point[row]);
      across2 = hn::MulAdd(across, across, across2);
    }
    const V limit = hn::Mul(along, hn::Set(d, threshold));
    const V relative2 = hn::Div(across2, hn::Mul(limit, limit));
    const V hopeless = hn::Set(d, 8.0F);
    const auto usable = hn::And(hn::Gt(along, hn::Zero(d)), hn::Lt(relative2, hopeless));
    const V error2 = hn::IfThenElse(usable, relative2, hopeless);
    const V odds = hn::Exp(d, hn::NegMulAdd(log_odds_at_zero, error2, log_odds_at_zero));
    sum = hn::Sub(sum, hn::Log(d, hn::Add(odds, hn::Set(d, 1.0F))));
    inliers += hn::CountTrue(d, hn::Lt(error2, hn::Set(d, 1.0F)));
  }
  return {hn::GetLane(hn::SumOfLanes(d, sum)), static_cast<int>(inliers)};
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(Mlesac);

RobustScore MlesacScore(const PointBearingColumns& columns,
                        const std::array<float, 12>& camera_from_world, float threshold) {
  return HWY_DYNAMIC_DISPATCH(Mlesac)(columns, camera_from_world, threshold);
}

}  // namespace reckon
#endif
