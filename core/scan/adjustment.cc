#include "reckon/core/scan/adjustment.h"

#include <ceres/evaluation_callback.h>
#include <ceres/loss_function.h>
#include <ceres/normal_prior.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

#include "reckon/core/scan/lens.h"

namespace reckon::scan {
namespace {

// In standard deviations.
constexpr double kHuberScale = 2;
constexpr double kCauchyScale = 1;
// Of a LensStep.
constexpr std::array kLensSigmas = {0.1, 0.001, 0.02, 0.02, 0.1, 0.1};
// Measurements share their errors, by a rolling shutter above all. Against the lens's prior they
// count as this many.
constexpr double kIndependentMeasurements = 3000;
// Of a step between two keyframes, as shares of its change of view.
constexpr double kMetricStepShare = 0.02;
constexpr double kUnscaledStepShare = 0.2;
constexpr double kLeastChange = 0.05;
// How far beyond infinity a point may seem, as a share of the scene's inverse distance.
constexpr double kBeyondInfinityShare = 0.05;
// Beyond this, a scene that is seen many times over would fill the factorisation in.
constexpr size_t kMaxFactorisedKeyframes = 600;

template <int Rows, int Columns>
using JacobianAt = Eigen::Map<Eigen::Matrix<double, Rows, Columns, Eigen::RowMajor>>;

// The poses and the lens are steps from the model's. What all terms need of them is worked out
// once.
struct Unknowns : ceres::EvaluationCallback {
  struct Pose {
    Vector6 step = Vector6::Zero();
    Rigid world_from_camera;
    Matrix6 by_step = Matrix6::Identity();
  };

  explicit Unknowns(const Model& start)
      : model(start), camera(start.camera), poses(start.keyframes.size()) {
    for (const Point& point : model.points) {
      const Vector3 ray =
          point.landmark.SeenFrom(model.keyframes[point.reference()].world_from_camera);
      points.emplace_back(Vector3(ray.x(), ray.y(), point.landmark.inverse_distance) /
                          std::max(ray.z(), kMinForward));
    }
  }

  void PrepareForEvaluation(bool /*evaluate_jacobians*/, bool /*new_evaluation_point*/) override {
    camera = Stepped(model.camera, lens).value_or(model.camera);
    for (size_t i = 0; i < poses.size(); ++i) {
      poses[i].world_from_camera = model.keyframes[i].world_from_camera.Plus(poses[i].step);
      poses[i].by_step = PlusJacobian(poses[i].step);
    }
  }

  const Model& model;
  LensStep lens = LensStep::Zero();
  Camera camera;
  std::vector<Pose> poses;
  // As (x, y, 1) / z of their references. So they go with those when a long path bends, which keeps
  // the problem nearly linear.
  std::vector<Vector3> points;
};

// Its blocks are the point, the lens, and for any but the reference, that keyframe and the
// reference.
class PixelTerm : public ceres::CostFunction {
 public:
  PixelTerm(const Unknowns& unknowns, const Point& point, const Measurement& seen)
      : unknowns_(unknowns), seen_(seen), reference_(point.reference()) {
    set_num_residuals(2);
    *mutable_parameter_block_sizes() = {3, 6, 6, 6};
    if (seen.keyframe == reference_) mutable_parameter_block_sizes()->resize(2);
  }

  bool Evaluate(const double* const* blocks, double* errors, double** jacobians) const override {
    // What a point costs that has no pixel.
    constexpr double kLostError = 100;
    const Unknowns::Pose& pose = unknowns_.poses[seen_.keyframe];
    const Unknowns::Pose& reference = unknowns_.poses[reference_];
    const auto [turn, shift] = pose.world_from_camera.Inverse() * reference.world_from_camera;
    const Vector3 direction(blocks[0][0], blocks[0][1], 1);
    const double inverse_depth = blocks[0][2];
    const Vector3 ray = turn * direction + inverse_depth * shift;
    Matrix23 by_ray = Matrix23::Zero();
    const auto pixel = ray.z() > 0 ? unknowns_.camera.Project(ray, &by_ray) : std::nullopt;
    const Matrix2 weight = pixel ? seen_.whitening : Matrix2::Zero();
    Vector2::Map(errors) =
        pixel ? Vector2(weight * (*pixel - seen_.pixel)) : Vector2(kLostError, 0);
    if (jacobians == nullptr) return true;
    by_ray = weight * by_ray;
    const Matrix23 by_direction = by_ray * turn;
    JacobianAt<2, 3>{jacobians[0]} << by_direction.leftCols<2>(), by_ray * shift;
    JacobianAt<2, 6> by_lens(jacobians[1]);
    by_lens.setZero();
    if (pixel) by_lens = weight * PixelByLens(unknowns_.camera, ray, *pixel);
    if (seen_.keyframe == reference_) return true;
    Eigen::Matrix<double, 2, 6> by_pose;
    by_pose << by_ray * Skew(ray), -inverse_depth * by_ray;
    JacobianAt<2, 6>{jacobians[2]} = by_pose * pose.by_step;
    by_pose << -by_direction * Skew(direction), inverse_depth * by_direction;
    JacobianAt<2, 6>{jacobians[3]} = by_pose * reference.by_step;
    return true;
  }

 private:
  const Unknowns& unknowns_;
  const Measurement& seen_;
  const int reference_;
};

// The prior on a point's distance, and cheirality: distant points that lie beyond infinity show
// that translation has been taken for rotation.
class DistanceTerm : public ceres::SizedCostFunction<2, 3> {
 public:
  DistanceTerm(const Point& point, const Keyframe& reference, const Vector3& unknown) {
    const double reach = std::hypot(unknown.x(), unknown.y(), 1);
    expected_ = reach * point.prior_inverse_distance;
    weight_ = 1 / (reach * point.prior_sigma);
    cheirality_weight_ = 1 / (reach * kBeyondInfinityShare * reference.inverse_distance);
  }

  bool Evaluate(const double* const* blocks, double* errors, double** jacobians) const override {
    const double inverse_depth = blocks[0][2];
    const double cheirality = inverse_depth < 0 ? cheirality_weight_ : 0;
    Vector2::Map(errors) << weight_ * (inverse_depth - expected_), cheirality * inverse_depth;
    if (jacobians != nullptr) JacobianAt<2, 3>{jacobians[0]} << 0, 0, weight_, 0, 0, cheirality;
    return true;
  }

 private:
  double expected_;
  double weight_;
  double cheirality_weight_;
};

// From a keyframe to the next of its epoch. Without metres it only steadies the step as it stands.
class StepTerm : public ceres::SizedCostFunction<6, 6, 6> {
 public:
  StepTerm(const Unknowns& unknowns, const Footage& footage, int second)
      : first_(unknowns.poses[second - 1]), second_(unknowns.poses[second]) {
    const Keyframe& from = unknowns.model.keyframes[second - 1];
    const Keyframe& to = unknowns.model.keyframes[second];
    const OdometryFrame& start = footage.frames[from.frame];
    const bool is_metric = start.metric && IsMeasuredBetween(footage.frames, from.frame, to.frame);
    step_ = is_metric
                ? start.world_from_camera.Inverse() * footage.frames[to.frame].world_from_camera
                : from.world_from_camera.Inverse() * to.world_from_camera;
    const double change = std::max(kLeastChange, from.viewpoint().ChangeTo({to.world_from_camera}));
    weights_.fill(1 / (change * (is_metric ? kMetricStepShare : kUnscaledStepShare)));
    weights_.tail<3>() *= from.inverse_distance;
  }

  bool Evaluate(const double* const* /*blocks*/, double* errors,
                double** jacobians) const override {
    const Rigid step = first_.world_from_camera.Inverse() * second_.world_from_camera;
    Vector6::Map(errors) = weights_.cwiseProduct(step.Minus(step_));
    if (jacobians == nullptr) return true;
    JacobianAt<6, 6>{jacobians[0]} =
        weights_.asDiagonal() * -step.Inverse().Adjoint() * first_.by_step;
    JacobianAt<6, 6>{jacobians[1]} = weights_.asDiagonal() * second_.by_step;
    return true;
  }

 private:
  const Unknowns::Pose& first_;
  const Unknowns::Pose& second_;
  Rigid step_;
  Vector6 weights_;
};

void AddTerms(const Footage& footage, const Camera& given, ceres::LossFunction* loss,
              Unknowns& unknowns, ceres::Problem& problem) {
  const Model& model = unknowns.model;
  const auto pose_at = [&](int keyframe) { return unknowns.poses[keyframe].step.data(); };
  double measurements = 0;
  for (size_t i = 0; i < model.points.size(); ++i) {
    const Point& point = model.points[i];
    double* const block = unknowns.points[i].data();
    for (const Measurement& seen : point.measurements) {
      auto* const term = new PixelTerm(unknowns, point, seen);
      const std::array blocks = {block, unknowns.lens.data(), pose_at(seen.keyframe),
                                 pose_at(point.reference())};
      problem.AddResidualBlock(term, loss, blocks.data(),
                               static_cast<int>(term->parameter_block_sizes().size()));
      ++measurements;
    }
    problem.AddResidualBlock(
        new DistanceTerm(point, model.keyframes[point.reference()], unknowns.points[i]), loss,
        block);
  }
  for (int i = 1; i < std::ssize(model.keyframes); ++i) {
    if (footage.frames[model.keyframes[i - 1].frame].epoch ==
        footage.frames[model.keyframes[i].frame].epoch)
      problem.AddResidualBlock(new StepTerm(unknowns, footage, i), loss, pose_at(i - 1),
                               pose_at(i));
  }
  const Vector6 weights = std::sqrt(1 + measurements / kIndependentMeasurements) *
                          Vector6::Map(kLensSigmas.data()).cwiseInverse();
  problem.AddResidualBlock(
      new ceres::NormalPrior(Matrix6(weights.asDiagonal()), StepBetween(model.camera, given)),
      nullptr, unknowns.lens.data());
}

ceres::Solver::Options SolverOptions(const ceres::Problem& problem, Unknowns& unknowns) {
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = 10;
  options.function_tolerance = 3e-4;
  // The slow bends of a long path are what matters, and damping would hold them back.
  options.initial_trust_region_radius = 1e7;
  options.linear_solver_type = ceres::SPARSE_SCHUR;
  if (unknowns.poses.size() > kMaxFactorisedKeyframes) {
    options.linear_solver_type = ceres::ITERATIVE_SCHUR;
    options.preconditioner_type = ceres::SCHUR_JACOBI;
    options.use_explicit_schur_complement = true;
    options.max_linear_solver_iterations = 300;
    options.eta = 0.01;
  }
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  std::vector<double*> blocks;
  problem.GetParameterBlocks(&blocks);
  for (double* block : blocks)
    options.linear_solver_ordering->AddElementToGroup(
        block, problem.ParameterBlockSize(block) == Vector3::SizeAtCompileTime ? 0 : 1);
  return options;
}

}  // namespace

void Adjust(const Footage& footage, const Camera& given, Loss loss, Model& model) {
  if (model.points.empty()) return;
  Unknowns unknowns(model);
  ceres::HuberLoss huber(kHuberScale);
  ceres::CauchyLoss cauchy(kCauchyScale);
  ceres::Problem::Options setup;
  setup.evaluation_callback = &unknowns;
  setup.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  setup.disable_all_safety_checks = true;
  ceres::Problem problem(setup);
  AddTerms(footage, given,
           loss == Loss::kHuber ? static_cast<ceres::LossFunction*>(&huber) : &cauchy, unknowns,
           problem);
  ceres::Solver::Summary summary;
  ceres::Solve(SolverOptions(problem, unknowns), &problem, &summary);
  if (!summary.IsSolutionUsable()) return;

  unknowns.PrepareForEvaluation(false, true);
  model.camera = unknowns.camera;
  for (size_t i = 0; i < model.keyframes.size(); ++i)
    model.keyframes[i].world_from_camera = unknowns.poses[i].world_from_camera;
  for (size_t i = 0; i < model.points.size(); ++i) {
    const Rigid& pose = model.keyframes[model.points[i].reference()].world_from_camera;
    const Vector3 ray = unknowns.points[i].head<2>().homogeneous();
    model.points[i].landmark = {pose.translation, pose.rotation * ray.normalized(),
                                unknowns.points[i].z() / ray.norm()};
  }
  model.Refresh();
}

}  // namespace reckon::scan
