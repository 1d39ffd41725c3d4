#include "reckon/core/solvers/two_view/epipolar_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/solvers/two_view/epipolar_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/solvers/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace {

struct Ray {
  V3 bearing, by_x, by_y;
};

// The rays of one view, for the matches from `first` on.
HWY_INLINE Ray LoadRay(const TwoViewMatches& matches, size_t first, size_t view) {
  const TwoViewMatches::Rays& rays = matches.blocks()[first / kLanes][view];
  const size_t lane = first % kLanes;
  return {Get(rays.bearing, lane), Get(rays.by_pixel[0], lane), Get(rays.by_pixel[1], lane)};
}

HWY_INLINE size_t PaddedSize(const TwoViewMatches& matches) {
  return matches.blocks().size() * kLanes;
}

struct Sampson {
  Ray first, second;
  // The algebraic error, and its slopes by the four pixel coordinates.
  V algebraic, slopes[4];
  V inverse_variance, error2;
};

HWY_INLINE Sampson SampsonOf(const TwoViewMatches& matches, size_t at, const Rigid& pose,
                             const Matrix3& inverse_rotation, double slack) {
  Sampson s{LoadRay(matches, at, 0), LoadRay(matches, at, 1)};
  const V3 t = All(pose.translation.data());
  const V3 turned = Times(pose.rotation.data(), s.first.bearing);
  const V3 line2 = Cross(t, turned);
  const V3 line1 = Times(inverse_rotation.data(), Cross(s.second.bearing, t));
  s.algebraic = Dot(s.second.bearing, line2);
  s.slopes[0] = Dot(line1, s.first.by_x);
  s.slopes[1] = Dot(line1, s.first.by_y);
  s.slopes[2] = Dot(line2, s.second.by_x);
  s.slopes[3] = Dot(line2, s.second.by_y);
  V variance = All(0.0);
  for (const V slope : s.slopes) variance = hn::MulAdd(slope, slope, variance);
  s.inverse_variance = All(1.0) / hn::Max(variance, All(1e-200));

  const V cosine = Dot(turned, s.second.bearing);
  const V first_along = Dot(turned, t);
  const V second_along = Dot(s.second.bearing, t);
  const V nearer_depth =
      hn::Min(cosine * second_along - first_along, second_along - cosine * first_along);
  const auto parallel =
      All(2.0) * (All(1.0) - cosine) < All(slack * slack) * Dot(s.second.by_x, s.second.by_x);
  const auto possible = hn::And(variance > All(0.0), hn::Or(nearer_depth > All(0.0), parallel));
  s.error2 = hn::IfThenElse(possible, s.algebraic * s.algebraic * s.inverse_variance,
                            All(kHopelessError2));
  return s;
}

// The six different products of a vector's coordinates are added to `products`.
HWY_INLINE void AddProducts(const V3& v, V* products) {
  const V values[6] = {v.x * v.x, v.x * v.y, v.x * v.z, v.y * v.y, v.y * v.z, v.z * v.z};
  for (int k = 0; k < 6; ++k) products[k] = products[k] + values[k];
}

}  // namespace

void EpipolarErrors(const TwoViewMatches& matches, const Rigid& pose, double slack,
                    double* errors) {
  const Matrix3 inverse = pose.rotation.transpose();
  for (size_t at = 0; at < PaddedSize(matches); at += kWidth) {
    hn::StoreU(SampsonOf(matches, at, pose, inverse, slack).error2, kTag, errors + at);
  }
}

RobustScore EpipolarScore(const TwoViewMatches& matches, const Rigid& pose, double threshold,
                          const RobustScore& to_beat) {
  const Matrix3 inverse = pose.rotation.transpose();
  const V limit = All(threshold * threshold);
  V sum = All(0.0);
  size_t inliers = 0;
  for (size_t at = 0, checkpoint = 64; at < PaddedSize(matches); at += kWidth) {
    if (at == checkpoint) {
      const double share = static_cast<double>(to_beat.inliers) / matches.size();
      const double expected = share * static_cast<double>(at);
      if (static_cast<double>(inliers) < expected - 3 * std::sqrt(expected * (1 - share)) - 1)
        return {};
      checkpoint *= 2;
    }
    const V error2 = SampsonOf(matches, at, pose, inverse, 2 * threshold).error2;
    sum = sum + hn::IfThenElse(error2 < limit, error2, limit);
    inliers += hn::CountTrue(kTag, error2 < limit);
  }
  return {Total(sum), static_cast<int>(inliers)};
}

void EpipolarTerms(const TwoViewMatches& matches, const Rigid& pose, const EpipolarLoss& loss,
                   const Matrix32& basis, EpipolarSystem& system) {
  const Matrix3 inverse = pose.rotation.transpose();
  const V over_scale2 = All(1 / (loss.scale * loss.scale));
  const V cutoff2 = All(loss.cutoff * loss.cutoff);
  V sums[20];
  for (V& sum : sums) sum = All(0.0);
  LogSum cost;
  for (size_t at = 0; at < PaddedSize(matches); at += kWidth) {
    const Sampson s = SampsonOf(matches, at, pose, inverse, loss.slack);
    const auto counts = s.error2 < cutoff2;
    // Hopeless matches cost as much as the worst that counts; without a cutoff, nothing.
    const V capped =
        hn::IfThenElse(counts, s.error2, loss.cutoff < EpipolarLoss().cutoff ? cutoff2 : All(0.0));
    cost.Add(capped * over_scale2);
    const V weight =
        hn::IfThenElseZero(counts, s.inverse_variance / hn::MulAdd(capped, over_scale2, All(1.0)));
    // At the corrected rays, the algebraic error has the Sampson distance's own slope.
    const V shift = hn::IfThenElseZero(counts, hn::Neg(s.algebraic * s.inverse_variance));
    const V3 turned = Times(pose.rotation.data(),
                            AddScaled(AddScaled(s.first.bearing, shift * s.slopes[0], s.first.by_x),
                                      shift * s.slopes[1], s.first.by_y));
    const V3 second = AddScaled(AddScaled(s.second.bearing, shift * s.slopes[2], s.second.by_x),
                                shift * s.slopes[3], s.second.by_y);
    const V3 by_rotation = Cross(turned, Cross(second, All(pose.translation.data())));
    const V3 normal = Cross(turned, second);
    const V row[5] = {by_rotation.x, by_rotation.y, by_rotation.z, Dot(normal, All(basis.data())),
                      Dot(normal, All(basis.data() + 3))};
    for (int a = 0, k = 0; a < 5; ++a) {
      const V weighted = weight * row[a];
      for (int b = 0; b <= a; ++b, ++k) sums[k] = hn::MulAdd(weighted, row[b], sums[k]);
      sums[15 + a] = hn::MulAdd(weighted, s.algebraic, sums[15 + a]);
    }
  }
  for (int a = 0, k = 0; a < 5; ++a) {
    for (int b = 0; b <= a; ++b) system.hessian(a, b) = system.hessian(b, a) = Total(sums[k++]);
    system.gradient[a] = Total(sums[15 + a]);
  }
  system.cost = loss.scale * loss.scale * Total(cost.sum());
}

void TransferErrors(const TwoViewMatches& matches, const Matrix3& homography, double* errors) {
  for (size_t at = 0; at < PaddedSize(matches); at += kWidth) {
    const Ray first = LoadRay(matches, at, 0);
    const Ray second = LoadRay(matches, at, 1);
    const V3 mapped = Times(homography.data(), first.bearing);
    // The dual basis reads a direction as pixels of the second view.
    const V3 to_x = Cross(second.by_y, second.bearing);
    const V3 to_y = Cross(second.bearing, second.by_x);
    const V along = Dot(mapped, second.bearing);
    const V unit = along * Dot(to_x, second.by_x);
    const V3 step_x = Times(homography.data(), first.by_x);
    const V3 step_y = Times(homography.data(), first.by_y);
    const V xx = Dot(to_x, step_x);
    const V xy = Dot(to_x, step_y);
    const V yx = Dot(to_y, step_x);
    const V yy = Dot(to_y, step_y);
    const V a = unit * unit + xx * xx + xy * xy;
    const V b = xx * yx + xy * yy;
    const V c = unit * unit + yx * yx + yy * yy;
    const V x = Dot(to_x, mapped);
    const V y = Dot(to_y, mapped);
    const V error2 = (c * x * x - All(2.0) * b * x * y + a * y * y) / (a * c - b * b);
    const V hopeless = All(kHopelessError2);
    hn::StoreU(
        hn::IfThenElse(hn::And(along > All(0.0), error2 < hopeless), hn::Abs(error2), hopeless),
        kTag, errors + at);
  }
}

void Moments(const TwoViewMatches& matches, EpipolarMoments& moments) {
  V data[6][6];
  V noise[6][6];
  for (int k = 0; k < 36; ++k) data[k / 6][k % 6] = noise[k / 6][k % 6] = All(0.0);
  for (size_t at = 0; at < PaddedSize(matches); at += kWidth) {
    V first[6];
    V second[6];
    V spread[6];
    for (int k = 0; k < 6; ++k) first[k] = second[k] = spread[k] = All(0.0);
    const Ray ray = LoadRay(matches, at, 1);
    AddProducts(LoadRay(matches, at, 0).bearing, first);
    AddProducts(ray.bearing, second);
    AddProducts(ray.by_x, spread);
    AddProducts(ray.by_y, spread);
    for (int a = 0; a < 6; ++a) {
      for (int b = 0; b < 6; ++b) {
        data[a][b] = hn::MulAdd(first[a], second[b], data[a][b]);
        noise[a][b] = hn::MulAdd(first[a], spread[b], noise[a][b]);
      }
    }
  }
  constexpr int kProduct[3][3] = {{0, 1, 2}, {1, 3, 4}, {2, 4, 5}};
  for (int row = 0; row < 9; ++row) {
    for (int column = 0; column < 9; ++column) {
      const int a = kProduct[row / 3][column / 3];
      const int b = kProduct[row % 3][column % 3];
      moments.data(row, column) = Total(data[a][b]);
      moments.noise(row, column) = Total(noise[a][b]);
    }
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(EpipolarErrors);
HWY_EXPORT(EpipolarScore);
HWY_EXPORT(EpipolarTerms);
HWY_EXPORT(TransferErrors);
HWY_EXPORT(Moments);

std::vector<double> SquaredEpipolarErrors(const TwoViewMatches& matches, const Rigid& pose,
                                          double slack) {
  std::vector<double> errors(matches.blocks().size() * kLanes);
  HWY_DYNAMIC_DISPATCH(EpipolarErrors)(matches, pose, slack, errors.data());
  errors.resize(matches.size());
  return errors;
}

RobustScore ScoreEpipolar(const TwoViewMatches& matches, const Rigid& pose, double threshold,
                          const RobustScore& to_beat) {
  return HWY_DYNAMIC_DISPATCH(EpipolarScore)(matches, pose, threshold, to_beat);
}

EpipolarSystem LinearizeEpipolar(const TwoViewMatches& matches, const Rigid& pose,
                                 const EpipolarLoss& loss) {
  EpipolarSystem system;
  HWY_DYNAMIC_DISPATCH(EpipolarTerms)(matches, pose, loss, TangentBasis(pose.translation), system);
  return system;
}

std::vector<double> SquaredTransferErrors(const TwoViewMatches& matches,
                                          const Matrix3& homography) {
  std::vector<double> errors(matches.blocks().size() * kLanes);
  HWY_DYNAMIC_DISPATCH(TransferErrors)(matches, homography, errors.data());
  errors.resize(matches.size());
  return errors;
}

EpipolarMoments SumEpipolarMoments(const TwoViewMatches& matches) {
  EpipolarMoments moments;
  HWY_DYNAMIC_DISPATCH(Moments)(matches, moments);
  return moments;
}

}  // namespace reckon
#endif
