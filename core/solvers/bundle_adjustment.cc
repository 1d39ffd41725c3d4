#include "reckon/core/solvers/bundle_adjustment.h"

#include <ceres/cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <Eigen/Cholesky>

#include "reckon/core/solvers/reduced_bundle.h"

namespace reckon {
namespace {

// The reduced system H, g as residuals r and a Jacobian J with J^T J = H and J^T r = g. One more
// residual, which no step can lower, makes up the true cost, so Ceres judges its steps by that.
class ReducedCost final : public ceres::CostFunction {
 public:
  ReducedCost(ReducedBundle& reduced, int poses, int max_iterations)
      : reduced_(reduced), size_(Eigen::Index{6} * poses), steps_left_(max_iterations) {
    set_num_residuals(6 * poses + 1);
    mutable_parameter_block_sizes()->assign(poses, 6);
  }

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    Eigen::VectorXd steps(size_);
    for (Eigen::Index i = 0; i < size_; ++i) steps[i] = parameters[i / 6][i % 6];
    if (steps_.size() == 0 || steps != steps_) Factorize(steps);
    if (!valid_) return false;
    std::copy_n(residuals_.data(), size_, residuals);
    residuals[size_] = std::sqrt(std::max(0.0, reduced_.cost() - residuals_.squaredNorm()));
    for (Eigen::Index column = 0; jacobians != nullptr && column < size_; ++column) {
      double* block = jacobians[column / 6];
      for (Eigen::Index row = 0; row <= size_; ++row) {
        block[6 * row + column % 6] = row <= column ? factor_.matrixLLT()(column, row) : 0;
      }
    }
    return true;
  }

 private:
  void Factorize(const Eigen::VectorXd& steps) const {
    steps_ = steps;
    reduced_.MoveTo(steps);
    // No step will start from the last point, so its cost is all that Ceres needs.
    if (steps_left_-- == 0 && valid_) {
      reduced_.LinearizeLandmarks();
      residuals_.setZero();
      valid_ = std::isfinite(reduced_.cost());
      return;
    }
    reduced_.Linearize();
    Eigen::MatrixXd hessian = reduced_.hessian();
    // A pose that sees nothing, or one camera's scale, leaves the system singular.
    hessian.diagonal().array() += 1e-9 * hessian.diagonal().maxCoeff() + 1e-6;
    factor_.compute(hessian);
    residuals_ = factor_.matrixL().solve(reduced_.gradient());
    valid_ = factor_.info() == Eigen::Success && std::isfinite(residuals_.sum() + reduced_.cost());
  }

  ReducedBundle& reduced_;
  Eigen::Index size_;
  mutable int steps_left_;
  // Ceres asks for the residuals and then for the Jacobian at the same point.
  mutable Eigen::VectorXd steps_;
  mutable Eigen::LLT<Eigen::MatrixXd> factor_;
  mutable Eigen::VectorXd residuals_;
  mutable bool valid_ = false;
};

}  // namespace

double AdjustBundle(Bundle& bundle, int max_iterations, const ExtraBundleTerms& extra_terms) {
  const int free_poses = bundle.free_poses();
  if (free_poses <= 0) return 0;
  ReducedBundle reduced(bundle);
  std::vector<Vector6> steps(bundle.poses.size(), Vector6::Zero());
  std::vector<double*> blocks(free_poses);
  for (int k = 0; k < free_poses; ++k) blocks[k] = steps[bundle.first_free + k].data();

  ceres::Problem problem;
  problem.AddResidualBlock(new ReducedCost(reduced, free_poses, max_iterations), nullptr, blocks);
  if (extra_terms) extra_terms(problem, steps);
  for (int k = 0; k < bundle.first_free; ++k) {
    if (problem.HasParameterBlock(steps[k].data()))
      problem.SetParameterBlockConstant(steps[k].data());
  }
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  // An IMU's states outnumber the poses' and form a chain, which a dense factorisation would miss.
  if (problem.NumParameters() > 12 * free_poses + 12) {
    options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
    options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  }
  options.max_num_iterations = max_iterations;
  options.initial_trust_region_radius = 1e7;
  options.function_tolerance = 1e-4;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);

  Eigen::VectorXd solution(6 * free_poses);
  for (Eigen::Index i = 0; i < solution.size(); ++i) solution[i] = blocks[i / 6][i % 6];
  if (summary.IsSolutionUsable()) reduced.MoveTo(solution);
  return summary.IsSolutionUsable() ? 2 * summary.final_cost : HUGE_VAL;
}

}  // namespace reckon
