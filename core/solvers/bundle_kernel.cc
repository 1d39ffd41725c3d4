#include "reckon/core/solvers/bundle_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/solvers/bundle_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/solvers/reprojection_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace {

using bundle_kernel::Blocks;
using bundle_kernel::Link;
using bundle_kernel::Points;
using bundle_kernel::Views;

// What a landmark behind its camera costs, in squared standard deviations.
constexpr double kBehindError2 = 1e4;

// The reduced system while it is summed, with a register for each entry: the gradient, then the
// lower 6x6 blocks row by row.
class PoseSystem {
 public:
  PoseSystem(size_t poses, std::vector<VectorLanes>& storage) : poses_(poses) {
    storage.assign((First(poses, 0) * kWidth) / (size_t{3} * kLanes) + 1, {});
    entries_ = reinterpret_cast<V*>(storage.data());
  }

  HWY_INLINE bool empty() const { return poses_ == 0; }
  HWY_INLINE V* gradient(size_t pose) const { return entries_ + 6 * pose; }
  HWY_INLINE V* block(size_t row, size_t column) const { return entries_ + First(row, column); }

  HWY_INLINE void Sum(Eigen::MatrixXd& hessian, Eigen::VectorXd& pose_gradient) const {
    for (int a = 0; a < pose_gradient.size(); ++a) {
      pose_gradient[a] = Total(entries_[a]);
      for (int b = 0; b <= a; ++b)
        hessian(a, b) = hessian(b, a) = Total(block(a / 6, b / 6)[6 * (a % 6) + b % 6]);
    }
  }

 private:
  size_t First(size_t row, size_t column) const {
    return 6 * poses_ + 36 * (row * (row + 1) / 2 + column);
  }

  size_t poses_;
  V* entries_;
};

// A landmark's own terms. The Hessian and its inverse are symmetric, so rows serve as columns.
struct PointSystem {
  V3 hessian[3];
  V3 gradient;
};

HWY_INLINE V3 Product(const V3* matrix, const V3& v) {
  return {Dot(matrix[0], v), Dot(matrix[1], v), Dot(matrix[2], v)};
}

// Zero where the matrix is not positive definite. By LDL^T, since the determinant of a far point's
// matrix would cancel to nothing.
HWY_INLINE void Invert(const V3* m, V3* inverse) {
  const V first = All(1.0) / m[0].x;
  const V yx = m[0].y * first;
  const V zx = m[0].z * first;
  const V second_pivot = m[1].y - yx * m[0].y;
  const V second = All(1.0) / second_pivot;
  const V rest = m[1].z - zx * m[0].y;
  const V zy = rest * second;
  const V third_pivot = m[2].z - zx * m[0].z - zy * rest;
  const V third = All(1.0) / third_pivot;
  const Mask sound =
      hn::And(m[0].x > All(0.0), hn::And(second_pivot > All(0.0), third_pivot > All(0.0)));
  const V corner = yx * zy - zx;
  const V xy = hn::Neg(yx * second) - corner * zy * third;
  const V xz = corner * third;
  const V yz = hn::Neg(zy * third);
  inverse[0] = Where(sound, {first + yx * yx * second + corner * xz, xy, xz});
  inverse[1] = Where(sound, {xy, second - zy * yz, yz});
  inverse[2] = Where(sound, {xz, yz, third});
}

// Adds what one sighting of each landmark says about its free pose, and about the two together.
HWY_INLINE void AddToPose(const Reprojections& seen, V weight, const V3* weighted_by_landmark,
                          bool starts_link, size_t first, Link& link, const PoseSystem& system) {
  V rows[2][6];
  seen.ByPose(0, rows[0]);
  seen.ByPose(1, rows[1]);
#pragma GCC unroll 6
  for (int a = 0; a < 6; ++a) {
    const V3 pull =
        AddScaled(rows[0][a] * weighted_by_landmark[0], rows[1][a], weighted_by_landmark[1]);
    Put(starts_link ? pull : pull + Get(link.rows[a], first), link.rows[a], first);
  }
  if (system.empty()) return;
  V* block = system.block(link.pose, link.pose);
  V* gradient = system.gradient(link.pose);
#pragma GCC unroll 6
  for (int a = 0; a < 6; ++a) {
    const V weighted[2] = {weight * rows[0][a], weight * rows[1][a]};
    const auto add = [&](V of_first, V of_second, V& sum) HWY_ATTR {
      sum = hn::MulAdd(weighted[0], of_first, hn::MulAdd(weighted[1], of_second, sum));
    };
    for (int b = 0; b <= a; ++b) add(rows[0][b], rows[1][b], block[6 * a + b]);
    add(seen.error[0], seen.error[1], gradient[a]);
  }
}

// Sums the landmarks' terms over their views, and returns their costs.
HWY_INLINE V AddViews(const Points& points, size_t first, std::span<const Views> views,
                      std::span<const Rigid> poses, double robust_scale, Link* links,
                      const PoseSystem& system, PointSystem& point) {
  const Rigid world;
  const V over_scale2 = All(1 / (robust_scale * robust_scale));
  LogSum cost;
  int last_pose = bundle_kernel::kFixed;
  for (const auto& [sightings, pose_index] : views) {
    const Rigid& pose = pose_index == bundle_kernel::kFixed ? world : poses[pose_index];
    const Reprojections seen(points.landmarks, pose, sightings, first);
    const V3 bearing = Get(sightings.bearing, first);
    const V error2 =
        hn::IfThenElse(seen.in_front, hn::Min(seen.SquaredError(), All(kBehindError2)),
                       hn::IfThenElseZero(Dot(bearing, bearing) > All(0.0), All(kBehindError2)));
    cost.Add(error2 * over_scale2);
    const V weight = All(1.0) / hn::MulAdd(error2, over_scale2, All(1.0));
    const V3 basis[2] = {
        Where(seen.in_front, TransposeTimes(pose.rotation.data(), Get(points.basis[0], first))),
        Where(seen.in_front, TransposeTimes(pose.rotation.data(), Get(points.basis[1], first)))};
    V3 weighted[2];
    for (int axis = 0; axis < 2; ++axis) {
      const V3 row = {Dot(seen.by_point[axis], basis[0]), Dot(seen.by_point[axis], basis[1]),
                      seen.ByInverseDistance(axis)};
      weighted[axis] = weight * row;
      point.hessian[0] = AddScaled(point.hessian[0], row.x, weighted[axis]);
      point.hessian[1] = AddScaled(point.hessian[1], row.y, weighted[axis]);
      point.hessian[2] = AddScaled(point.hessian[2], row.z, weighted[axis]);
      point.gradient = AddScaled(point.gradient, seen.error[axis], weighted[axis]);
    }
    if (pose_index == bundle_kernel::kFixed) continue;
    const bool starts_link = pose_index != last_pose;
    if (starts_link && last_pose != bundle_kernel::kFixed) ++links;
    last_pose = pose_index;
    AddToPose(seen, weight, weighted, starts_link, first, *links, system);
  }
  return hn::MulAdd(cost.sum(), All(robust_scale * robust_scale), Get(points.prior_cost, first));
}

// The landmarks' part of the Schur complement: H -= W V^-1 W^T, and g -= W V^-1 g_landmark.
HWY_INLINE void Eliminate(std::span<const Link> links, size_t first, const V3* covariance,
                          const V3& gradient, const PoseSystem& system) {
  const auto subtract = [](const V3& a, const V3& b, V& sum) HWY_ATTR {
    sum = hn::NegMulAdd(a.x, b.x, hn::NegMulAdd(a.y, b.y, hn::NegMulAdd(a.z, b.z, sum)));
  };
  for (size_t i = 0; i < links.size(); ++i) {
    V3 gain[6];
#pragma GCC unroll 6
    for (int a = 0; a < 6; ++a) {
      gain[a] = Product(covariance, Get(links[i].rows[a], first));
      subtract(gain[a], gradient, system.gradient(links[i].pose)[a]);
    }
    for (const Link& other : links.first(i + 1)) {
      V* block = system.block(links[i].pose, other.pose);
#pragma GCC unroll 6
      for (int b = 0; b < 6; ++b) {
        const V3 row = Get(other.rows[b], first);
#pragma GCC unroll 6
        for (int a = 0; a < 6; ++a) subtract(gain[a], row, block[6 * a + b]);
      }
    }
  }
}

}  // namespace

double LinearizeBlocks(std::span<const Rigid> poses, double robust_scale, Blocks& blocks,
                       bundle_kernel::PoseTerms* terms) {
  const PoseSystem system(terms != nullptr ? poses.size() : 0, blocks.sums);
  const V zero = All(0.0);
  V total = zero;
  size_t views_begin = 0;
  size_t links_begin = 0;
  for (Points& points : blocks.points) {
    const auto views = std::span(blocks.views).first(points.views_end).subspan(views_begin);
    const auto links = std::span(blocks.links).first(points.links_end).subspan(links_begin);
    for (size_t first = 0; first < kLanes; first += kWidth) {
      // The damping keeps a distance that no sighting shows where it is.
      PointSystem point = {{{All(1.0), zero, zero},
                            {zero, All(1.0), zero},
                            {zero, zero, All(1e-2) + Get(points.prior_information, first)}},
                           {zero, zero, Get(points.prior_gradient, first)}};
      const V cost =
          AddViews(points, first, views, poses, robust_scale, links.data(), system, point);
      V3 covariance[3];
      Invert(point.hessian, covariance);
      for (int k = 0; k < 3; ++k) Put(covariance[k], points.covariance[k], first);
      Put(point.gradient, points.gradient, first);
      // Near a camera's own plane the linearisation can promise any gain at all.
      const V gain = Dot(point.gradient, Product(covariance, point.gradient));
      total = total + cost - hn::Min(hn::Max(gain, zero), cost);
      if (terms != nullptr) Eliminate(links, first, covariance, point.gradient, system);
    }
    views_begin = points.views_end;
    links_begin = points.links_end;
  }
  if (terms != nullptr) system.Sum(terms->hessian, terms->gradient);
  return Total(total);
}

void FollowPosesOfBlocks(std::span<const Vector6> changes, Blocks& blocks,
                         std::span<VectorLanes> steps) {
  size_t links_begin = 0;
  for (size_t i = 0; i < steps.size(); ++i) {
    Points& points = blocks.points[i];
    for (size_t first = 0; first < kLanes; first += kWidth) {
      V3 gradient = Get(points.gradient, first);
      for (const Link& link :
           std::span(blocks.links).first(points.links_end).subspan(links_begin)) {
        for (int a = 0; a < 6; ++a)
          gradient = AddScaled(gradient, All(changes[link.pose][a]), Get(link.rows[a], first));
      }
      const V3 covariance[3] = {Get(points.covariance[0], first), Get(points.covariance[1], first),
                                Get(points.covariance[2], first)};
      Put(All(-1.0) * Product(covariance, gradient), steps[i], first);
    }
    points.gradient = {};
    links_begin = points.links_end;
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(LinearizeBlocks);
HWY_EXPORT(FollowPosesOfBlocks);

double bundle_kernel::Linearize(std::span<const Rigid> free_poses, double robust_scale,
                                Blocks& blocks, PoseTerms* terms) {
  return HWY_DYNAMIC_DISPATCH(LinearizeBlocks)(free_poses, robust_scale, blocks, terms);
}

std::vector<VectorLanes> bundle_kernel::FollowPoses(std::span<const Vector6> changes,
                                                    Blocks& blocks) {
  std::vector<VectorLanes> steps(blocks.points.size());
  HWY_DYNAMIC_DISPATCH(FollowPosesOfBlocks)(changes, blocks, steps);
  return steps;
}

}  // namespace reckon
#endif
