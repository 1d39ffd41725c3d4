#include "reckon/core/pipelines/flow/flow_kernels.h"

#include <numbers>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/pipelines/flow/flow_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::flow::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using Tag = hn::CappedTag<float, 16>;
using V = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
constexpr Tag kFloat;
constexpr hn::RebindToSigned<Tag> kInt;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kFloat));

HWY_INLINE V All(float value) { return hn::Set(kFloat, value); }

// These two are good to 2e-5, which is plenty for a score, and cost a third of Highway's.
HWY_INLINE V RoughLog(V x) {
  const auto bits = hn::BitCast(kInt, x);
  const V exponent = hn::ConvertTo(kFloat, hn::ShiftRight<23>(bits) - hn::Set(kInt, 127));
  const V above_one =
      hn::Or(hn::BitCast(kFloat, hn::And(bits, hn::Set(kInt, 0x7fffff))), All(1)) - All(1);
  V sum = All(0.0313680F);
  for (const float factor : {-0.1341144F, 0.2878105F, -0.4913433F, 0.9994346F})
    sum = hn::MulAdd(sum, above_one, All(factor));
  return hn::MulAdd(exponent, All(std::numbers::ln2_v<float>), sum * above_one);
}

// For x from -80 to 80.
HWY_INLINE V RoughExp(V x) {
  const V power = x * All(std::numbers::log2e_v<float>);
  const auto whole = hn::NearestInt(power);
  const V rest = power - hn::ConvertTo(kFloat, whole);
  V sum = All(0.0096777F);
  for (const float factor : {0.0559220F, 0.2402208F, 0.6931210F, 1.0000001F})
    sum = hn::MulAdd(sum, rest, All(factor));
  return hn::BitCast(kFloat, hn::BitCast(kInt, sum) + hn::ShiftLeft<23>(whole));
}

// log(1 + exp(x)) is max(x, 0) and the logarithm of this.
HWY_INLINE V SoftplusRest(V x) { return All(1) + RoughExp(hn::Max(hn::Neg(hn::Abs(x)), All(-30))); }

HWY_INLINE V SoftplusDifference(V a, V b) {
  return hn::Max(a, All(0)) - hn::Max(b, All(0)) + RoughLog(SoftplusRest(a) / SoftplusRest(b));
}

HWY_INLINE V Softplus(V x) { return hn::Max(x, All(0)) + RoughLog(SoftplusRest(x)); }

struct Projected {
  V x, y;
  Mask in_front;
};

HWY_INLINE Projected Project(const std::array<float, 12>& m, V x, V y, V inverse_depth) {
  V rows[3];
  for (size_t k = 0; k < 3; ++k)
    rows[k] = All(m[4 * k]) * x + All(m[4 * k + 1]) * y + All(m[4 * k + 2]) +
              All(m[4 * k + 3]) * inverse_depth;
  const V over_z = All(1) / hn::Max(rows[2], All(0.05F));
  return {rows[0] * over_z, rows[1] * over_z, rows[2] > All(0.05F)};
}

// Returns which lanes had a valid flow.
HWY_INLINE Mask SampleFlow(const PackedFlow& flow, V x, V y, V& u, V& v) {
  Mask valid = hn::And(hn::And(x >= All(0), x < All(static_cast<float>(flow.width() - 1))),
                       hn::And(y >= All(0), y < All(static_cast<float>(flow.height() - 1))));
  x = hn::IfThenElseZero(valid, x);
  y = hn::IfThenElseZero(valid, y);
  const auto column = hn::ConvertTo(kInt, x);
  const auto row = hn::ConvertTo(kInt, y);
  const V across = x - hn::ConvertTo(kFloat, column);
  const V down = y - hn::ConvertTo(kFloat, row);
  const auto index = hn::Add(hn::Mul(row, hn::Set(kInt, flow.width())), column);
  // Plain loads, as in BilinearSamples.
  HWY_ALIGN int32_t indices[kLanes];
  HWY_ALIGN int32_t corners[4][kLanes];
  hn::Store(index, kInt, indices);
  const int32_t* rows[2] = {flow.row(0), flow.row(1)};
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int corner = 0; corner < 4; ++corner)
      static_cast<volatile int32_t&>(corners[corner][lane]) =
          rows[corner / 2][indices[lane] + corner % 2];
  }
  u = v = All(0);
  for (int corner = 0; corner < 4; ++corner) {
    const auto packed = hn::Load(kInt, corners[corner]);
    valid = hn::AndNot(hn::RebindMask(kFloat, packed == hn::Set(kInt, kInvalidFlow)), valid);
    const V weight = (corner % 2 == 0 ? All(1) - across : across) *
                     (corner < 2 ? All(1) - down : down) * All(1 / kStepsPerPixel);
    u = hn::MulAdd(weight, hn::ConvertTo(kFloat, hn::ShiftRight<16>(hn::ShiftLeft<16>(packed))), u);
    v = hn::MulAdd(weight, hn::ConvertTo(kFloat, hn::ShiftRight<16>(packed)), v);
  }
  return valid;
}

// The logarithm of the inlier density over the outlier density; zero where there is no flow to
// tell.
HWY_INLINE V LogOdds(const ResidualModel& model, const WindowFlow& flow, const PixelLine& line,
                     int first, V inverse_depth) {
  const V step = hn::Iota(kFloat, static_cast<float>(first));
  const V x = hn::MulAdd(step, All(line.dx), All(line.x));
  const V y = hn::MulAdd(step, All(line.dy), All(line.y));
  const Projected from = Project(flow.from, x, y, inverse_depth);
  const Projected to = Project(flow.to, x, y, inverse_depth);
  V u;
  V v;
  const Mask seen = hn::And(from.in_front, SampleFlow(*flow.flow, from.x, from.y, u, v));
  const V error_x = to.x - from.x - u;
  const V error_y = to.y - from.y - v;
  const V magnitude =
      hn::Min(hn::Max(hn::Sqrt(u * u + v * v), All(model.min_magnitude)), All(model.max_magnitude));
  const V log_scale = hn::MulAdd(magnitude, All(model.log_scale_slope), All(model.log_scale));
  const V even_error = magnitude * All(model.outlier_ratio);
  const V error2 = hn::Min(error_x * error_x + error_y * error_y + All(1e-6F), All(1e8F));
  if (model.gaussian) {
    return hn::IfThenElseZero(seen, hn::Max(All(0.6931472F) * (even_error * even_error - error2) *
                                                hn::Exp(kFloat, hn::Neg(log_scale)),
                                            All(-1e6F)));
  }
  const V shape = hn::MulAdd(magnitude, All(model.shape_slope), All(model.shape));
  // The Fisk density of Min et al., whose logarithm is (shape - 1) z - 2 log(1 + exp(shape z)) and
  // a constant, for z = log(x / scale). The outlier density is the same at the even error.
  const V inlier = RoughLog(error2) - log_scale;
  const V outlier = RoughLog(even_error * even_error) - log_scale;
  return hn::IfThenElseZero(seen, (shape - All(1)) * (inlier - outlier) -
                                      All(2) * SoftplusDifference(shape * inlier, shape * outlier));
}

// Leaves what lies beyond the first `count` lanes as it is.
HWY_INLINE void StoreFirst(V values, int count, float* to) {
  hn::StoreU(hn::IfThenElse(hn::FirstN(kFloat, count), values, hn::LoadU(kFloat, to)), kFloat, to);
}

// Bayes' rule for two independent beliefs in one binary state.
HWY_INLINE V Combine(V a, V b) { return a * b / (a * b + (All(1) - a) * (All(1) - b)); }

}  // namespace

void RigidnessOfLine(const ResidualModel& model, const WindowFlow& flow, const PixelLine& line,
                     const float* inverse_depths, float* rigidness) {
  for (int i = 0; i < line.count; i += kLanes) {
    const V odds = hn::Min(
        hn::Max(LogOdds(model, flow, line, i, hn::LoadU(kFloat, inverse_depths + i)), All(-10)),
        All(10));
    StoreFirst(All(1) / (All(1) + RoughExp(hn::Neg(odds))), line.count - i, rigidness + i);
  }
}

void TryDepthsOfLine(const ResidualModel& model, std::span<const WindowFlow> flows,
                     std::span<const float* const> rigidness, const PixelLine& line,
                     const float* candidates, float* inverse_depths, float* scores) {
  for (int i = 0; i < line.count; i += kLanes) {
    const V candidate = hn::LoadU(kFloat, candidates + i);
    V score = All(0);
    for (size_t k = 0; k < flows.size(); ++k) {
      const V odds = LogOdds(model, flows[k], line, i, candidate);
      score = hn::MulAdd(hn::LoadU(kFloat, rigidness[k] + i),
                         model.maximum_likelihood ? odds : hn::Neg(Softplus(hn::Neg(odds))), score);
    }
    const Mask better = score > hn::LoadU(kFloat, scores + i);
    StoreFirst(hn::IfThenElse(better, candidate, hn::LoadU(kFloat, inverse_depths + i)),
               line.count - i, inverse_depths + i);
    StoreFirst(hn::IfThenElse(better, score, hn::LoadU(kFloat, scores + i)), line.count - i,
               scores + i);
  }
}

void Smooth(float stay, Image<float>& rigidness) {
  std::vector<float> forward(static_cast<size_t>(rigidness.height()) * kLanes);
  const auto passed_on = [stay](V belief) HWY_ATTR {
    return hn::MulAdd(belief, All(2 * stay - 1), All(1 - stay));
  };
  for (int x = 0; x < rigidness.width(); x += kLanes) {
    V message = All(0.5F);
    for (int y = 0; y < rigidness.height(); ++y) {
      const V belief = Combine(message, hn::LoadU(kFloat, rigidness.row(y) + x));
      hn::StoreU(belief, kFloat, &forward[static_cast<size_t>(y) * kLanes]);
      message = passed_on(belief);
    }
    message = All(0.5F);
    for (int y = rigidness.height() - 1; y >= 0; --y) {
      const V emission = hn::LoadU(kFloat, rigidness.row(y) + x);
      StoreFirst(Combine(message, hn::LoadU(kFloat, &forward[static_cast<size_t>(y) * kLanes])),
                 rigidness.width() - x, rigidness.row(y) + x);
      message = passed_on(Combine(message, emission));
    }
  }
}

}  // namespace reckon::flow::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon::flow {

HWY_EXPORT(RigidnessOfLine);
HWY_EXPORT(TryDepthsOfLine);
HWY_EXPORT(Smooth);

void Rigidness(const ResidualModel& model, const WindowFlow& flow, const PixelLine& line,
               const float* inverse_depths, float* rigidness) {
  HWY_DYNAMIC_DISPATCH(RigidnessOfLine)(model, flow, line, inverse_depths, rigidness);
}

void TryDepths(const ResidualModel& model, std::span<const WindowFlow> flows,
               std::span<const float* const> rigidness, const PixelLine& line,
               const float* candidates, float* inverse_depths, float* scores) {
  HWY_DYNAMIC_DISPATCH(TryDepthsOfLine)
  (model, flows, rigidness, line, candidates, inverse_depths, scores);
}

void SmoothColumns(float stay, Image<float>& rigidness) {
  HWY_DYNAMIC_DISPATCH(Smooth)(stay, rigidness);
}

}  // namespace reckon::flow
#endif
