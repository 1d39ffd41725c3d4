#include "reckon/core/solvers/reduced_bundle.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

// What a landmark behind its camera costs, in squared standard deviations.
constexpr double kBehindError2 = 1e4;

Eigen::Index At(int free_pose) { return Eigen::Index{6} * free_pose; }

}  // namespace

ReducedBundle::ReducedBundle(Bundle& bundle)
    : bundle_(bundle),
      first_poses_(bundle.poses),
      steps_(Eigen::VectorXd::Zero(At(bundle.free_poses()))) {
  links_.reserve(bundle.observations.size());
  eliminated_.reserve(bundle.points.size());
}

void ReducedBundle::MoveTo(const Eigen::VectorXd& steps) {
  steps_ = steps;
  std::vector<Vector6> changes(bundle_.free_poses());
  for (int k = 0; k < bundle_.free_poses(); ++k) {
    const int pose = bundle_.first_free + k;
    bundle_.poses[pose] = first_poses_[pose].Plus(steps.segment<6>(At(k)));
    if (!eliminated_.empty()) changes[k] = bundle_.poses[pose].Minus(linearized_poses_[pose]);
  }
  size_t link = 0;
  for (size_t i = 0; i < eliminated_.size(); ++i) {
    Vector3 gradient = eliminated_[i].gradient;
    for (; link < eliminated_[i].links_end; ++link) {
      gradient.noalias() += links_[link].block.transpose() * changes[links_[link].pose];
    }
    bundle_.points[i].landmark->Move(-eliminated_[i].covariance * gradient);
    eliminated_[i].gradient.setZero();
  }
  linearized_poses_ = bundle_.poses;
}

void ReducedBundle::Linearize() {
  linearized_poses_ = bundle_.poses;
  links_.clear();
  eliminated_.clear();
  cost_ = 0;
  hessian_.setZero(steps_.size(), steps_.size());
  gradient_.setZero(steps_.size());
  int begin = 0;
  for (const Bundle::Point& point : bundle_.points) {
    AddPoint(*point.landmark, begin, point.observations_end);
    begin = point.observations_end;
  }
  ChainToSteps();
}

void ReducedBundle::AddPoint(Landmark& landmark, int begin, int end) {
  const double scale2 = bundle_.robust_scale * bundle_.robust_scale;
  const Matrix32 basis = TangentBasis(landmark.direction);
  const size_t first_link = links_.size();
  // The damping keeps a distance that no sighting shows where it is.
  Matrix3 hessian = Vector3(1, 1, 1e-2).asDiagonal();
  Vector3 gradient = Vector3::Zero();
  double cost = landmark.AddPrior(hessian, gradient);
  // One logarithm serves all of a point's Cauchy costs.
  double inverse_weights = 1;
  for (int i = begin; i < end; ++i) {
    const auto& [pose_index, sighting] = bundle_.observations[i];
    const Rigid& pose = bundle_.poses[pose_index];
    Reprojection reprojection;
    const bool in_front = reprojection.Compute(landmark, pose, *sighting);
    const double error2 = in_front ? reprojection.error.squaredNorm() : kBehindError2;
    const double inverse_weight = 1 + std::min(error2, kBehindError2) / scale2;
    inverse_weights *= inverse_weight;
    if (inverse_weights > 1e200) cost += scale2 * std::log(std::exchange(inverse_weights, 1));
    if (!in_front) continue;
    const double weight = 1 / inverse_weight;
    const Matrix23 by_landmark = reprojection.ByLandmark(landmark, basis, pose, *sighting);
    const Matrix23 weighted = weight * by_landmark;
    hessian.noalias() += weighted.transpose() * by_landmark;
    gradient.noalias() += weighted.transpose() * reprojection.error;

    const int free_pose = pose_index - bundle_.first_free;
    if (free_pose < 0) continue;
    const Eigen::Matrix<double, 6, 2> by_pose = reprojection.ByPose(landmark);
    const Eigen::Matrix<double, 6, 2> weighted_by_pose = weight * by_pose;
    hessian_.block<6, 6>(At(free_pose), At(free_pose)).noalias() +=
        weighted_by_pose.lazyProduct(by_pose.transpose());
    gradient_.segment<6>(At(free_pose)).noalias() += weighted_by_pose * reprojection.error;
    if (links_.size() == first_link || links_.back().pose != free_pose) {
      links_.push_back({free_pose, Matrix63::Zero()});
    }
    links_.back().block.noalias() += by_pose.lazyProduct(weighted);
  }
  if (!InvertPositiveDefinite(hessian)) hessian.setZero();
  landmark.inverse_distance_variance = hessian(2, 2);
  cost += scale2 * std::log(inverse_weights);
  // Near a camera's own plane the linearisation can promise any gain at all.
  cost_ += cost - std::clamp(gradient.dot(hessian * gradient), 0.0, cost);
  eliminated_.push_back({hessian, gradient, links_.size()});
  Eliminate(eliminated_.back(), first_link);
}

// One landmark's part of the Schur complement: H -= W V^-1 W^T, and g -= W V^-1 g_landmark.
void ReducedBundle::Eliminate(const Eliminated& point, size_t first_link) {
  for (size_t a = first_link; a < point.links_end; ++a) {
    const Matrix63 gain = links_[a].block.lazyProduct(point.covariance);
    const Eigen::Index row = At(links_[a].pose);
    gradient_.segment<6>(row).noalias() -= gain * point.gradient;
    for (size_t b = first_link; b <= a; ++b) {
      hessian_.block<6, 6>(row, At(links_[b].pose)).noalias() -=
          gain.lazyProduct(links_[b].block.transpose());
    }
  }
}

void ReducedBundle::ChainToSteps() {
  std::vector<Matrix6> chains;
  for (int a = 0; a < bundle_.free_poses(); ++a) {
    chains.push_back(PlusJacobian(steps_.segment<6>(At(a))));
    gradient_.segment<6>(At(a)) = chains[a].transpose() * gradient_.segment<6>(At(a));
    for (int b = 0; b <= a; ++b) {
      const Matrix6 half = hessian_.block<6, 6>(At(a), At(b)).lazyProduct(chains[b]);
      hessian_.block<6, 6>(At(a), At(b)) = chains[a].transpose().lazyProduct(half);
    }
  }
}

}  // namespace reckon
