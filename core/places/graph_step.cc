#include "reckon/core/places/graph_step.h"

#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

#include <Eigen/Cholesky>
#include <set>

namespace reckon {
namespace {

// Of each node's tilt: before a map's first loss, and after it.
constexpr double kFirstTilt = 0.2 * kDegree;
constexpr double kLaterTilt = 2 * kDegree;
// Beyond this a link pulls no harder, so that several good ones outweigh a poor one.
constexpr double kLinkHuberSigmas = 2;
// A step that gains less than this share of the cost, or than this many variances, is the last.
constexpr double kSettledShare = 0.01;
constexpr double kSettledGain = 0.5;

// The parameters of both costs are the steps of Similarity::Plus from where the nodes stand. Their
// derivatives are exact there, which is all that a single step uses.
class EdgeCost final : public ceres::SizedCostFunction<7, 7, 7> {
 public:
  EdgeCost(const Similarity& first, const Similarity& second, const Similarity& first_from_second,
           const Matrix7& covariance)
      : first_(first),
        second_(second),
        second_from_first_(first_from_second.Inverse()),
        whitening_(covariance.llt().matrixL().solve(Matrix7::Identity())) {}

  bool Evaluate(double const* const* steps, double* residuals, double** jacobians) const override {
    const Similarity between =
        first_.Plus(Vector7::Map(steps[0])).Inverse() * second_.Plus(Vector7::Map(steps[1]));
    const Similarity error = second_from_first_ * between;
    const Vector7 step = error.AsStep();
    Vector7::Map(residuals) = whitening_.lazyProduct(step);
    if (jacobians == nullptr) return Vector7::Map(residuals).allFinite();
    Matrix7 by_second = Matrix7::Identity();
    by_second.topLeftCorner<3, 3>() = RightJacobian(step.head<3>()).inverse();
    by_second.block<3, 3>(3, 3) = error.scale * error.rigid.rotation;
    const Matrix7 whitened = whitening_.lazyProduct(by_second);
    using Jacobian = Eigen::Matrix<double, 7, 7, Eigen::RowMajor>;
    if (jacobians[0] != nullptr)
      Jacobian::Map(jacobians[0]) = -whitened.lazyProduct(between.Inverse().Adjoint());
    if (jacobians[1] != nullptr) Jacobian::Map(jacobians[1]) = whitened;
    return Vector7::Map(residuals).allFinite();
  }

 private:
  const Similarity first_;
  const Similarity second_;
  const Similarity second_from_first_;
  const Matrix7 whitening_;
};

class TiltCost final : public ceres::SizedCostFunction<3, 7> {
 public:
  TiltCost(const GraphNode& node, const Vector3& world_gravity, const Vector3& map_gravity,
           double sigma)
      : rotation_(node.map_from_camera().rigid.rotation),
        camera_down_(node.world_from_camera.rotation.transpose() * world_gravity.normalized()),
        map_down_(map_gravity.normalized()),
        sigma_(sigma) {}

  bool Evaluate(double const* const* steps, double* residuals, double** jacobians) const override {
    const Matrix3 rotation = rotation_ * ExpRotation(Vector3::Map(steps[0]));
    Vector3::Map(residuals) = (rotation * camera_down_ - map_down_) / sigma_;
    if (jacobians != nullptr && jacobians[0] != nullptr) {
      Eigen::Matrix<double, 3, 7, Eigen::RowMajor>::Map(jacobians[0])
          << -rotation * Skew(camera_down_) / sigma_,
          Eigen::Matrix<double, 3, 4>::Zero();
    }
    return true;
  }

 private:
  const Matrix3 rotation_;
  const Vector3 camera_down_;
  const Vector3 map_down_;
  const double sigma_;
};

// A run of nodes ends with its epoch or at a blind stretch, and its gravity is its last and surest
// estimate. All its nodes keep that where its first has it. A later run is set upright by its
// links, since an IMU that has just started again knows gravity less well than they do.
void AddTilts(std::span<const GraphNode> nodes, std::span<Vector7> steps, ceres::Problem& problem) {
  std::set<uint32_t> maps;
  for (size_t first = 0, last = 0; first < nodes.size(); first = ++last) {
    while (last + 1 < nodes.size() && nodes[last + 1].epoch == nodes[first].epoch &&
           !nodes[last + 1].drift.is_blind())
      ++last;
    const double sigma = maps.insert(nodes[first].map_epoch).second ? kFirstTilt : kLaterTilt;
    const std::optional<Vector3>& gravity = nodes[last].gravity;
    if (!gravity) continue;
    const Vector3 down = nodes[first].map_from_world.rigid.rotation * *gravity;
    for (size_t i = first; i <= last; ++i)
      problem.AddResidualBlock(new TiltCost(nodes[i], *gravity, down, sigma), nullptr,
                               steps[i].data());
  }
}

// Holds what the edges leave free: where each map lies, and its size unless a node is metric.
void HoldGauge(std::span<const GraphNode> nodes, std::span<Vector7> steps,
               ceres::Problem& problem) {
  std::set<uint32_t> metric_maps;
  for (const GraphNode& node : nodes) {
    if (node.metric) metric_maps.insert(node.map_epoch);
  }
  std::set<uint32_t> held_maps;
  for (size_t i = 0; i < nodes.size(); ++i) {
    const GraphNode& node = nodes[i];
    double* step = steps[i].data();
    if (!held_maps.insert(node.map_epoch).second) {
      if (node.metric) problem.SetManifold(step, new ceres::SubsetManifold(7, {6}));
    } else if (node.metric || !metric_maps.contains(node.map_epoch)) {
      problem.SetParameterBlockConstant(step);
    } else {
      problem.SetManifold(step, new ceres::SubsetManifold(7, {0, 1, 2, 3, 4, 5}));
    }
  }
}

}  // namespace

bool StepGraph(const PoseGraph& graph, double& trust_radius, std::span<GraphNode> nodes) {
  std::vector<Vector7> steps(nodes.size(), Vector7::Zero());
  std::vector<Similarity> poses;
  ceres::Problem problem;
  for (size_t i = 0; i < nodes.size(); ++i) {
    poses.push_back(nodes[i].map_from_camera());
    problem.AddParameterBlock(steps[i].data(), 7);
  }
  const auto add_edge = [&](size_t first, size_t second, const Similarity& first_from_second,
                            const Matrix7& covariance, ceres::LossFunction* loss) {
    problem.AddResidualBlock(
        new EdgeCost(poses[first], poses[second], first_from_second, covariance), loss,
        steps[first].data(), steps[second].data());
  };
  for (size_t i = 1; i < nodes.size(); ++i) {
    if (nodes[i - 1].epoch == nodes[i].epoch)
      add_edge(i - 1, i, nodes[i - 1].StepTo(nodes[i]), nodes[i].drift.Covariance(), nullptr);
  }
  for (const GraphLink& link : graph.links()) {
    add_edge(graph.IndexOf(link.earlier), graph.IndexOf(link.later), link.earlier_from_later,
             link.covariance, new ceres::HuberLoss(kLinkHuberSigmas));
  }
  AddTilts(nodes, steps, problem);
  HoldGauge(nodes, steps, problem);

  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  // SuiteSparse would call a BLAS that may start threads.
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  options.max_num_iterations = 1;
  options.initial_trust_region_radius = trust_radius;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (summary.termination_type != ceres::NO_CONVERGENCE) return false;
  const double gain = summary.initial_cost - summary.final_cost;
  if (!(gain > 0)) {
    trust_radius = std::max(1.0, trust_radius / 300);
    return true;
  }
  for (size_t i = 0; i < nodes.size(); ++i) {
    const Similarity moved =
        poses[i].Plus(steps[i]) * Similarity{nodes[i].world_from_camera.Inverse()};
    if (!steps[i].isZero(0) && moved.IsValid()) nodes[i].map_from_world = moved;
  }
  return gain > std::max(kSettledGain, kSettledShare * summary.final_cost);
}

}  // namespace reckon
