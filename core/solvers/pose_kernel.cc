#include "reckon/core/solvers/pose_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/solvers/pose_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/solvers/reprojection_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace {

HWY_INLINE Reprojections Widened(const MatchBlocks::Block& block, size_t first, const Rigid& pose) {
  Reprojections seen(block.landmarks, pose, block.sightings, first);
  const V slide[2] = {seen.ByInverseDistance(0), seen.ByInverseDistance(1)};
  const V variance = hn::IfThenElseZero(seen.in_front, Get(block.inverse_distance_variance, first));
  const V root =
      hn::Sqrt(hn::MulAdd(variance, slide[0] * slide[0] + slide[1] * slide[1], All(1.0)));
  const V share = hn::Neg(variance) / hn::MulAdd(root, root, root);
  const V error_along = share * (slide[0] * seen.error[0] + slide[1] * seen.error[1]);
  const V3 slope_along = share * AddScaled(slide[0] * seen.by_point[0], slide[1], seen.by_point[1]);
  for (int axis = 0; axis < 2; ++axis) {
    seen.error[axis] = hn::MulAdd(slide[axis], error_along, seen.error[axis]);
    seen.by_point[axis] = AddScaled(seen.by_point[axis], slide[axis], slope_along);
  }
  return seen;
}

}  // namespace

void PoseTermsOfBlocks(const MatchBlocks& matches, const Rigid& pose,
                       const PoseRefinementOptions& options, bool with_outliers, PoseSums& sums) {
  const V scale2 = All(options.robust_scale * options.robust_scale);
  const V max_error2 = All(options.max_error * options.max_error);
  V hessian[21];
  V gradient[6];
  V weighted_error2 = All(0.0);
  for (V& sum : hessian) sum = All(0.0);
  for (V& sum : gradient) sum = All(0.0);
  sums.inliers = 0;
  sums.inlier_bits.assign(matches.blocks().size(), 0);
  for (size_t at = 0; at < static_cast<size_t>(matches.size()); at += kWidth) {
    const Reprojections seen = Widened(matches.blocks()[at / kLanes], at % kLanes, pose);
    const V error2 = seen.SquaredError();
    const Mask inlier = hn::And(seen.in_front, error2 <= max_error2);
    const V weight =
        hn::IfThenElseZero(with_outliers ? seen.in_front : inlier, scale2 / (scale2 + error2));
    weighted_error2 = weighted_error2 + hn::IfThenElseZero(inlier, weight * error2);
    uint8_t bits[8] = {};
    hn::StoreMaskBits(kTag, inlier, bits);
    sums.inlier_bits[at / kLanes] |= bits[0] << at % kLanes;
    sums.inliers += static_cast<int>(hn::CountTrue(kTag, inlier));
    V rows[2][6];
    seen.ByPose(0, rows[0]);
    seen.ByPose(1, rows[1]);
#pragma GCC unroll 6
    for (int a = 0; a < 6; ++a) {
      const V weighted[2] = {weight * rows[0][a], weight * rows[1][a]};
      for (int axis = 0; axis < 2; ++axis) {
        V* sum = hessian + a * (a + 1) / 2;
        for (int b = 0; b <= a; ++b) sum[b] = hn::MulAdd(weighted[axis], rows[axis][b], sum[b]);
        gradient[a] = hn::MulAdd(weighted[axis], seen.error[axis], gradient[a]);
      }
    }
  }
  for (int a = 0, k = 0; a < 6; ++a) {
    for (int b = 0; b <= a; ++b)
      sums.terms.hessian(a, b) = sums.terms.hessian(b, a) = Total(hessian[k++]);
    sums.terms.gradient[a] = Total(gradient[a]);
  }
  sums.weighted_error2 = Total(weighted_error2);
}

double PoseCostOfBlocks(const MatchBlocks& matches, const Rigid& pose,
                        const PoseRefinementOptions& options) {
  const V over_scale2 = All(1 / (options.robust_scale * options.robust_scale));
  const V max_error2 = All(options.max_error * options.max_error);
  LogSum cost;
  for (size_t at = 0; at < static_cast<size_t>(matches.size()); at += kWidth) {
    const Reprojections seen = Widened(matches.blocks()[at / kLanes], at % kLanes, pose);
    const V error2 = seen.SquaredError();
    const V capped =
        hn::IfThenElse(hn::And(seen.in_front, error2 < max_error2), error2, max_error2);
    cost.Add(hn::IfThenElseZero(hn::FirstN(kTag, matches.size() - at), capped * over_scale2));
  }
  return Total(cost.sum());
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(PoseTermsOfBlocks);
HWY_EXPORT(PoseCostOfBlocks);

MatchBlocks::MatchBlocks(std::span<const LandmarkMatch> matches)
    : size_(static_cast<int>(matches.size())), blocks_(BlocksFor(size_)) {
  for (size_t i = 0; i < matches.size(); ++i) {
    Block& block = blocks_[i / kLanes];
    block.landmarks.Set(i % kLanes, matches[i].landmark);
    block.inverse_distance_variance[i % kLanes] = matches[i].landmark.inverse_distance_variance;
    block.sightings.Set(i % kLanes, matches[i].sighting);
  }
}

void SumPoseTerms(const MatchBlocks& matches, const Rigid& pose,
                  const PoseRefinementOptions& options, bool with_outliers, PoseSums& sums) {
  HWY_DYNAMIC_DISPATCH(PoseTermsOfBlocks)(matches, pose, options, with_outliers, sums);
}

double PoseCost(const MatchBlocks& matches, const Rigid& pose,
                const PoseRefinementOptions& options) {
  return HWY_DYNAMIC_DISPATCH(PoseCostOfBlocks)(matches, pose, options);
}

}  // namespace reckon
#endif
