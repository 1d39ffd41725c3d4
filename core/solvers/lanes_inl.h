// Compiled once for each instruction set, so it has Highway's toggling guard.
#if defined(RECKON_CORE_SOLVERS_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RECKON_CORE_SOLVERS_LANES_INL_H_
#undef RECKON_CORE_SOLVERS_LANES_INL_H_
#else
#define RECKON_CORE_SOLVERS_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "reckon/core/solvers/lanes.h"

// Arithmetic on as many of a block's lanes as a register holds.
HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, kLanes>;
using V = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
inline constexpr Tag kTag;
inline constexpr size_t kWidth = hn::MaxLanes(kTag);

struct V3 {
  V x, y, z;
};

HWY_INLINE V All(double value) { return hn::Set(kTag, value); }
HWY_INLINE V3 All(const double* v) { return {All(v[0]), All(v[1]), All(v[2])}; }

HWY_INLINE V Get(const Lanes& lanes, size_t first) { return hn::LoadU(kTag, &lanes[first]); }
HWY_INLINE V3 Get(const VectorLanes& lanes, size_t first) {
  return {Get(lanes.x, first), Get(lanes.y, first), Get(lanes.z, first)};
}
HWY_INLINE void Put(V values, Lanes& lanes, size_t first) {
  hn::StoreU(values, kTag, &lanes[first]);
}
HWY_INLINE void Put(const V3& values, VectorLanes& lanes, size_t first) {
  Put(values.x, lanes.x, first);
  Put(values.y, lanes.y, first);
  Put(values.z, lanes.z, first);
}

HWY_INLINE double Total(V values) { return hn::GetLane(hn::SumOfLanes(kTag, values)); }

HWY_INLINE V3 operator+(const V3& a, const V3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
HWY_INLINE V3 operator-(const V3& a, const V3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
HWY_INLINE V3 operator*(V scale, const V3& a) { return {scale * a.x, scale * a.y, scale * a.z}; }
HWY_INLINE V Dot(const V3& a, const V3& b) {
  return hn::MulAdd(a.x, b.x, hn::MulAdd(a.y, b.y, a.z * b.z));
}
HWY_INLINE V3 Cross(const V3& a, const V3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
HWY_INLINE V3 AddScaled(const V3& a, V scale, const V3& b) {
  return {hn::MulAdd(scale, b.x, a.x), hn::MulAdd(scale, b.y, a.y), hn::MulAdd(scale, b.z, a.z)};
}
HWY_INLINE V3 Where(Mask mask, const V3& a) {
  return {hn::IfThenElseZero(mask, a.x), hn::IfThenElseZero(mask, a.y),
          hn::IfThenElseZero(mask, a.z)};
}

// `m` is column-major.
HWY_INLINE V3 Times(const double* m, const V3& v) {
  return AddScaled(AddScaled(v.x * All(m), v.y, All(m + 3)), v.z, All(m + 6));
}
HWY_INLINE V3 TransposeTimes(const double* m, const V3& v) {
  return {Dot(All(m), v), Dot(All(m + 3), v), Dot(All(m + 6), v)};
}

// The sum of log(1 + x), as Cauchy's loss needs it, with one logarithm for many terms.
class LogSum {
 public:
  HWY_INLINE LogSum() : excess_(All(0.0)), sum_(All(0.0)) {}

  // From 0 to 1e150.
  HWY_INLINE void Add(V x) {
    excess_ = hn::MulAdd(excess_, x, excess_ + x);
    if (HWY_LIKELY(hn::AllFalse(kTag, excess_ > All(1e150)))) return;
    sum_ = sum();
    excess_ = All(0.0);
  }

  HWY_INLINE V sum() const { return sum_ + hn::Log1p(kTag, excess_); }

 private:
  // The product of the factors 1 + x, less one, so that tiny terms are not rounded away.
  V excess_;
  V sum_;
};

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
