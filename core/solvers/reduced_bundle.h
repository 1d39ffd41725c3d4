#pragma once

#include <Eigen/Core>
#include <vector>

#include "reckon/core/solvers/bundle.h"
#include "reckon/core/solvers/bundle_kernel.h"

namespace reckon {

// A bundle's reprojection cost as a function of its free poses alone: the landmarks follow the
// poses and are eliminated by the Schur complement.
class ReducedBundle {
 public:
  explicit ReducedBundle(Bundle& bundle);

  // Sets each free pose to its first value Plus six of `steps`, and moves the landmarks to where
  // the last linearisation expects their optimum.
  void MoveTo(const Eigen::VectorXd& steps);

  // Computes the three results below at the present poses, by `steps`.
  void Linearize();
  // The same for the cost and the landmarks, in half the time. The other two stay as they were.
  void LinearizeLandmarks() { LinearizeInto(nullptr); }

  // The sum of robust squared errors, with the landmarks at their optimum.
  double cost() const { return cost_; }
  // Only the lower triangle is meaningful.
  const Eigen::MatrixXd& hessian() const { return terms_.hessian; }
  const Eigen::VectorXd& gradient() const { return terms_.gradient; }

 private:
  void AddBlock(std::span<const int> points);
  void LinearizeInto(bundle_kernel::PoseTerms* terms);
  void ChainToSteps();

  Bundle& bundle_;
  std::vector<Rigid> first_poses_;
  // Empty before the first linearisation.
  std::vector<Rigid> linearized_poses_;
  Eigen::VectorXd steps_;
  // In the order of the blocks' lanes.
  std::vector<Landmark*> landmarks_;
  bundle_kernel::Blocks blocks_;
  double cost_ = 0;
  bundle_kernel::PoseTerms terms_;
};

}  // namespace reckon
