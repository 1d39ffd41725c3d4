// Bundle adjustment with the landmarks eliminated beneath Ceres, against one residual a sighting.
#include <benchmark/benchmark.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/solvers/bundle_adjustment.h"
#include "reckon/tests/support/synthetic_bundle.h"

namespace reckon::testing {
namespace {

constexpr int kIterations = 2;

// Analytic, and with the Jacobians of a small step, which favours it.
class SightingCost final : public ceres::SizedCostFunction<2, 6, 3> {
 public:
  SightingCost(const Rigid& pose, const Landmark& landmark, const Sighting& sighting)
      : pose_(pose), landmark_(landmark), sighting_(sighting) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    const Rigid pose = pose_.Plus(Vector6(parameters[0]));
    Landmark landmark = landmark_;
    landmark.Move(Vector3(parameters[1]));
    Reprojection reprojection;
    if (!reprojection.Compute(landmark, pose, sighting_)) return false;
    Vector2::Map(residuals) = reprojection.error;
    if (jacobians == nullptr) return true;
    if (jacobians[0] != nullptr)
      Eigen::Matrix<double, 6, 2>::Map(jacobians[0]) = reprojection.ByPose(landmark);
    Matrix32::Map(jacobians[1]) =
        reprojection.ByLandmark(landmark, TangentBasis(landmark.direction), pose, sighting_)
            .transpose();
    return true;
  }

 private:
  const Rigid& pose_;
  const Landmark& landmark_;
  const Sighting& sighting_;
};

void AdjustWithPlainCeres(Bundle& bundle) {
  std::vector<Vector6> pose_steps(bundle.poses.size(), Vector6::Zero());
  std::vector<Vector3> point_steps(bundle.points.size(), Vector3::Zero());
  ceres::Problem problem;
  auto* loss = new ceres::CauchyLoss(bundle.robust_scale);
  int next = 0;
  for (size_t n = 0; n < bundle.points.size(); ++n) {
    for (; next < bundle.points[n].observations_end; ++next) {
      const auto& [pose, sighting] = bundle.observations[next];
      problem.AddResidualBlock(
          new SightingCost(bundle.poses[pose], *bundle.points[n].landmark, *sighting), loss,
          pose_steps[pose].data(), point_steps[n].data());
    }
  }
  problem.SetParameterBlockConstant(pose_steps[0].data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_SCHUR;
  options.max_num_iterations = kIterations;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  for (size_t i = 0; i < bundle.poses.size(); ++i)
    bundle.poses[i] = bundle.poses[i].Plus(pose_steps[i]);
}

void BundleAdjustment(benchmark::State& state, void (*adjust)(Bundle&)) {
  for ([[maybe_unused]] auto iteration : state) {
    state.PauseTiming();
    SyntheticBundle synthetic(6, 400);
    state.ResumeTiming();
    adjust(synthetic.bundle);
    state.counters["error_mm"] =
        1000 * Distance(synthetic.bundle.poses.back(), synthetic.truth.back());
  }
}

BENCHMARK_CAPTURE(BundleAdjustment, reckon,
                  [](Bundle& bundle) { AdjustBundle(bundle, kIterations); });
BENCHMARK_CAPTURE(BundleAdjustment, plain_ceres, AdjustWithPlainCeres);

}  // namespace
}  // namespace reckon::testing
