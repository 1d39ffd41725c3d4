#include "reckon/core/solvers/reduced_bundle.h"

#include <algorithm>
#include <span>
#include <utility>

namespace reckon {
namespace {

Eigen::Index At(int free_pose) { return Eigen::Index{6} * free_pose; }

std::span<const Bundle::Observation> ObservationsOf(const Bundle& bundle, int point) {
  return std::span(bundle.observations)
      .first(bundle.points[point].observations_end)
      .subspan(point > 0 ? bundle.points[point - 1].observations_end : 0);
}

// A block costs as much as if each of its points had the views of all, so like points go together.
std::vector<int> PointsByViews(const Bundle& bundle) {
  std::vector<uint64_t> keys;
  keys.reserve(bundle.points.size());
  for (int i = 0; i < std::ssize(bundle.points); ++i) {
    const std::span<const Bundle::Observation> seen = ObservationsOf(bundle, i);
    const auto byte = [](int64_t value) { return std::clamp<int64_t>(value, 0, 255); };
    const int64_t shape = seen.empty() ? 0
                                       : byte(seen.back().pose - bundle.first_free) << 16 |
                                             byte(seen.front().pose - bundle.first_free) << 8 |
                                             byte(std::ssize(seen));
    keys.push_back(shape << 32 | i);
  }
  std::ranges::sort(keys);
  std::vector<int> order(keys.size());
  std::ranges::transform(keys, order.begin(), [](uint64_t key) { return static_cast<int>(key); });
  return order;
}

}  // namespace

ReducedBundle::ReducedBundle(Bundle& bundle)
    : bundle_(bundle),
      first_poses_(bundle.poses),
      steps_(Eigen::VectorXd::Zero(At(bundle.free_poses()))),
      terms_{Eigen::MatrixXd(steps_.size(), steps_.size()), Eigen::VectorXd(steps_.size())} {
  const std::vector<int> order = PointsByViews(bundle);
  const size_t blocks = BlocksFor(static_cast<int>(order.size()));
  landmarks_.reserve(order.size());
  blocks_.points.reserve(blocks);
  blocks_.views.reserve(bundle.observations.size() / 4);
  blocks_.links.reserve(blocks * bundle.free_poses());
  for (size_t first = 0; first < order.size(); first += kLanes)
    AddBlock(std::span(order).subspan(first, std::min<size_t>(kLanes, order.size() - first)));
}

void ReducedBundle::AddBlock(std::span<const int> points) {
  const int none = bundle_.free_poses();
  std::array<std::span<const Bundle::Observation>, kLanes> waiting;
  std::array<int, kLanes> next_poses{};
  const auto wait_for = [&](size_t lane, std::span<const Bundle::Observation> seen) {
    waiting[lane] = seen;
    next_poses[lane] =
        seen.empty() ? none : std::max(seen[0].pose - bundle_.first_free, bundle_kernel::kFixed);
  };
  next_poses.fill(none);
  for (size_t lane = 0; lane < points.size(); ++lane) {
    landmarks_.push_back(bundle_.points[points[lane]].landmark);
    wait_for(lane, ObservationsOf(bundle_, points[lane]));
    for (const Bundle::Observation& seen : waiting[lane])
      __builtin_prefetch(&seen.sighting->whitening);
  }
  // Each round takes one sighting from every lane that has one from the earliest pose.
  for (int last = bundle_kernel::kFixed;;) {
    const int pose = std::ranges::min(next_poses);
    if (pose == none) break;
    if (std::exchange(last, pose) != pose) blocks_.links.emplace_back().pose = pose;
    bundle_kernel::Views& views = blocks_.views.emplace_back();
    views.pose = pose;
    for (size_t lane = 0; lane < points.size(); ++lane) {
      if (next_poses[lane] != pose) continue;
      const auto& [index, sighting] = waiting[lane][0];
      views.sightings.Set(lane, pose == bundle_kernel::kFixed
                                    ? sighting->InFirstCamera(bundle_.poses[index])
                                    : *sighting);
      wait_for(lane, waiting[lane].subspan(1));
    }
  }
  bundle_kernel::Points& block = blocks_.points.emplace_back();
  block.views_end = blocks_.views.size();
  block.links_end = blocks_.links.size();
}

void ReducedBundle::MoveTo(const Eigen::VectorXd& steps) {
  steps_ = steps;
  std::vector<Vector6> changes;
  for (int k = 0; k < bundle_.free_poses(); ++k) {
    const int pose = bundle_.first_free + k;
    bundle_.poses[pose] = first_poses_[pose].Plus(steps.segment<6>(At(k)));
    if (!linearized_poses_.empty())
      changes.push_back(bundle_.poses[pose].Minus(linearized_poses_[pose]));
  }
  if (linearized_poses_.empty()) return;
  const std::vector<VectorLanes> moves = bundle_kernel::FollowPoses(changes, blocks_);
  for (size_t i = 0; i < landmarks_.size(); ++i) landmarks_[i]->Move(moves[i / kLanes][i % kLanes]);
  linearized_poses_ = bundle_.poses;
}

void ReducedBundle::Linearize() {
  LinearizeInto(&terms_);
  ChainToSteps();
}

void ReducedBundle::LinearizeInto(bundle_kernel::PoseTerms* terms) {
  linearized_poses_ = bundle_.poses;
  for (size_t i = 0; i < landmarks_.size(); ++i) {
    bundle_kernel::Points& block = blocks_.points[i / kLanes];
    const size_t lane = i % kLanes;
    block.landmarks.Set(lane, *landmarks_[i]);
    const Matrix32 basis = TangentBasis(landmarks_[i]->direction);
    for (int k = 0; k < 2; ++k) block.basis[k].Set(lane, basis.col(k));
    Matrix3 hessian = Matrix3::Zero();
    Vector3 gradient = Vector3::Zero();
    block.prior_cost[lane] = landmarks_[i]->AddPrior(hessian, gradient);
    block.prior_information[lane] = hessian(2, 2);
    block.prior_gradient[lane] = gradient.z();
  }
  cost_ = bundle_kernel::Linearize(std::span(bundle_.poses).subspan(bundle_.first_free),
                                   bundle_.robust_scale, blocks_, terms);
  for (size_t i = 0; i < landmarks_.size(); ++i)
    landmarks_[i]->inverse_distance_variance =
        blocks_.points[i / kLanes].covariance[2].z[i % kLanes];
}

void ReducedBundle::ChainToSteps() {
  auto& [hessian, gradient] = terms_;
  std::vector<Matrix6> chains;
  for (int a = 0; a < bundle_.free_poses(); ++a) {
    chains.push_back(PlusJacobian(steps_.segment<6>(At(a))));
    gradient.segment<6>(At(a)) = chains[a].transpose() * gradient.segment<6>(At(a));
    for (int b = 0; b <= a; ++b) {
      const Matrix6 half = hessian.block<6, 6>(At(a), At(b)).lazyProduct(chains[b]);
      hessian.block<6, 6>(At(a), At(b)) = chains[a].transpose().lazyProduct(half);
    }
  }
}

}  // namespace reckon
