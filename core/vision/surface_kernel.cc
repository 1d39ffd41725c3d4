#include "reckon/core/vision/surface_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/vision/surface_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, SurfaceColumns::kPadding>;
using V = hn::Vec<Tag>;

HWY_INLINE V Dot(const V* a, const V* b) {
  return hn::MulAdd(a[0], b[0], hn::MulAdd(a[1], b[1], hn::Mul(a[2], b[2])));
}

// A row of a 3x4 matrix's rotation with `step` 1, and a column with `step` 4.
HWY_INLINE V Combine(const float* factors, size_t step, const V* vector) {
  const Tag d;
  const V row[3] = {hn::Set(d, factors[0]), hn::Set(d, factors[step]),
                    hn::Set(d, factors[2 * step])};
  return Dot(row, vector);
}

template <size_t N>
HWY_INLINE void AddLowerTriangle(V weight, const V (&values)[N], V* sums) {
  for (size_t row = 0; row < N; ++row) {
    const V weighted = hn::Mul(weight, values[row]);
    for (size_t column = 0; column <= row; ++column, ++sums)
      *sums = hn::MulAdd(weighted, values[column], *sums);
  }
}

HWY_INLINE float Total(V sums) { return hn::GetLane(hn::SumOfLanes(Tag(), sums)); }

SurfaceSums SumSurfaces(const GridShape& shape, const SurfaceColumns& fixed,
                        const SurfaceColumns& moving, const std::array<float, 12>& pose,
                        const SurfaceTolerance& tolerance) {
  const Tag d;
  const V zero = hn::Zero(d);
  const V one = hn::Set(d, 1.0F);
  const V width = hn::Set(d, static_cast<float>(shape.width));
  const V height = hn::Set(d, static_cast<float>(shape.height));
  // With r as a seventh value after J, one triangle holds the Hessian and the gradient.
  V terms[28];
  V moments[10];
  for (V& sum : terms) sum = zero;
  for (V& sum : moments) sum = zero;
  V normal_error = zero;
  SurfaceSums sums;
  for (size_t i = 0; i < moving.sigmas.size(); i += hn::Lanes(d)) {
    V point[4] = {zero, zero, zero, one};
    V own_normal[3];
    for (size_t k = 0; k < 3; ++k) {
      point[k] = hn::LoadU(d, &moving.points[k][i]);
      own_normal[k] = hn::LoadU(d, &moving.normals[k][i]);
    }
    V moved[3];
    for (size_t k = 0; k < 3; ++k)
      moved[k] = hn::Add(Combine(&pose[4 * k], 1, point), hn::Set(d, pose[4 * k + 3]));
    const V zoom = hn::Div(hn::Set(d, shape.focal), moved[2]);
    const V x = hn::MulAdd(zoom, moved[0], hn::Set(d, shape.cx + 0.5F));
    const V y = hn::MulAdd(zoom, moved[1], hn::Set(d, shape.cy + 0.5F));
    auto overlaps = hn::And(hn::And(hn::Gt(point[2], zero), hn::Gt(moved[2], zero)),
                            hn::And(hn::And(hn::Gt(x, zero), hn::Lt(x, width)),
                                    hn::And(hn::Gt(y, zero), hn::Lt(y, height))));
    if (hn::AllFalse(d, overlaps)) continue;
    const auto cell =
        hn::ConvertTo(hn::RebindToSigned<Tag>(),
                      hn::IfThenElseZero(overlaps, hn::MulAdd(hn::Floor(y), width, hn::Floor(x))));
    V gap[3];
    V other_normal[3];
    for (size_t k = 0; k < 3; ++k) {
      gap[k] = hn::GatherIndex(d, fixed.points[k].data(), cell);
      if (k == 2) overlaps = hn::And(overlaps, hn::Gt(gap[k], zero));
      gap[k] = hn::Sub(moved[k], gap[k]);
      other_normal[k] = hn::GatherIndex(d, fixed.normals[k].data(), cell);
    }
    // The mean of the two normals is exact on a curved surface too, to the second order.
    V normal[3];
    V turned[3];
    V own_gap[3];
    for (size_t k = 0; k < 3; ++k) {
      turned[k] = Combine(&pose[k], 4, other_normal);
      own_gap[k] = Combine(&pose[k], 4, gap);
      normal[k] = hn::Mul(hn::Set(d, 0.5F), hn::Add(turned[k], own_normal[k]));
    }
    const V cosine = Dot(turned, own_normal);
    const V error = Dot(normal, own_gap);
    const V sigma =
        hn::MulAdd(hn::Set(d, tolerance.noise), hn::LoadU(d, &moving.sigmas[i]),
                   hn::MulAdd(hn::Set(d, tolerance.reach), point[2], hn::Set(d, 1e-9F)));
    const V information = hn::Div(one, hn::Mul(sigma, sigma));
    const V error2 = hn::Mul(hn::Mul(error, error), information);
    const auto pairs = hn::And(overlaps, hn::Gt(cosine, hn::Set(d, tolerance.min_normal_cosine)));
    // Geman-McClure: what moves through the scene must have no pull at all.
    const V damping = hn::MulAdd(error2, hn::Set(d, 1.0F / 9), one);
    const V weight = hn::IfThenElseZero(pairs, hn::Div(information, hn::Mul(damping, damping)));
    const V values[7] = {hn::NegMulAdd(point[2], normal[1], hn::Mul(point[1], normal[2])),
                         hn::NegMulAdd(point[0], normal[2], hn::Mul(point[2], normal[0])),
                         hn::NegMulAdd(point[1], normal[0], hn::Mul(point[0], normal[1])),
                         normal[0],
                         normal[1],
                         normal[2],
                         error};
    AddLowerTriangle(weight, values, terms);
    AddLowerTriangle(weight, point, moments);
    normal_error = hn::MulAdd(weight, hn::Sub(one, cosine), normal_error);
    const auto count_within = [&](float limit2) HWY_ATTR {
      return static_cast<int>(hn::CountTrue(d, hn::And(pairs, hn::Lt(error2, hn::Set(d, limit2)))));
    };
    sums.overlapping += static_cast<int>(hn::CountTrue(d, overlaps));
    sums.agreeing += count_within(9);
    sums.close += count_within(1);
  }
  for (size_t k = 0; k < sums.hessian.size(); ++k) sums.hessian[k] = Total(terms[k]);
  for (size_t k = 0; k < sums.gradient.size(); ++k) sums.gradient[k] = Total(terms[21 + k]);
  for (size_t k = 0; k < sums.moments.size(); ++k) sums.moments[k] = Total(moments[k]);
  sums.normal_error = Total(normal_error);
  return sums;
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(SumSurfaces);

SurfaceSums SumSurfaceErrors(const GridShape& shape, const SurfaceColumns& fixed,
                             const SurfaceColumns& moving,
                             const std::array<float, 12>& fixed_from_moving,
                             const SurfaceTolerance& tolerance) {
  return HWY_DYNAMIC_DISPATCH(SumSurfaces)(shape, fixed, moving, fixed_from_moving, tolerance);
}

}  // namespace reckon
#endif
