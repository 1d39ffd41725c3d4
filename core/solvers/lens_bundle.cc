#include "reckon/core/solvers/lens_bundle.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <map>

#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

constexpr int kMaxIterations = 25;
// Where the Cauchy weight halves, in standard deviations. It starts wide, since a wrong lens makes
// good points look bad.
constexpr std::array<double, 3> kRobustScales = {12, 4, 1.5};
constexpr double kUnseenError2 = 1e4;
constexpr size_t kMinTracks = 40;
// The median of a squared error in two dimensions, in variances.
constexpr double kMedianError2 = 1.386;

// What all views share: the lens, the principal point's offset as a share of the image's width, and
// the share of a view's step that its readout takes.
constexpr int kShared = 5;
using Shared = Eigen::Matrix<double, kShared, 1>;
// Those of the lens only hold the fit near its start, and the result does not include them.
const Shared kSharedInformation = Shared(0.2, 0.2, 0.015, 0.015, 0.3).cwiseAbs2().cwiseInverse();
// A view's own: its pose, and the turn during its readout that its step does not explain.
constexpr int kOwn = 9;
// The standard deviation of that turn, as a share of the step's.
constexpr double kBendShare = 0.2;

struct Observation {
  int view;
  const LensView::Point* point;
};
using Track = std::vector<Observation>;

struct Unknowns {
  Shared shared;
  std::vector<Rigid> poses;
  std::vector<Vector3> bends;
  std::vector<Landmark> landmarks;
};

// A camera, and one with a little more distortion for a finite difference.
struct Lenses {
  static constexpr double kStep = 1e-5;
  Camera camera;
  Camera bent;
};

// An observation's error in pixels and its derivatives, transposed.
struct Residual {
  Vector2 error;
  Eigen::Matrix<double, kShared, 2> by_shared;
  Eigen::Matrix<double, kOwn, 2> by_own;
  Matrix32 by_landmark;
};

// Gauss-Newton's terms for the shared unknowns and then each view's, without the landmarks.
struct ReducedSystem {
  using Links = Eigen::Matrix<double, Eigen::Dynamic, 3>;

  // A landmark's step is -(own + by_others^T * the other unknowns' step).
  struct Eliminated {
    Vector3 own;
    Links by_others;
  };

  double cost = 0;
  // Only the lower triangle is meaningful.
  Eigen::MatrixXd hessian;
  Eigen::VectorXd gradient;
  std::vector<Eliminated> landmarks;
  std::vector<double> errors2;
};

Eigen::Index FirstOfView(int view) { return kShared + Eigen::Index{kOwn} * view; }

class LensBundle {
 public:
  LensBundle(const Camera& camera, const LensChange& start, std::span<const LensView> views)
      : camera_(camera), views_(views), start_(start[0], start[1], 0, 0, 0.3), best_{start_} {
    std::map<uint64_t, Track> by_id;
    for (const LensView& view : views) {
      for (const LensView::Point& point : view.points)
        by_id[point.id].push_back({static_cast<int>(best_.poses.size()), &point});
      best_.poses.push_back(view.world_from_camera);
    }
    best_.bends.assign(views.size(), Vector3::Zero());
    const Camera lens = WithLensChange(camera, start).value_or(camera);
    std::vector<double> inverse_distances;
    for (auto& [id, track] : by_id) {
      // The last view knew the distance best.
      const auto& [view, point] = track.back();
      const std::optional<Vector3> bearing = lens.Unproject(point->pixel);
      if (track.size() < 2 || !bearing) continue;
      const Rigid& pose = best_.poses[view];
      best_.landmarks.push_back(
          {pose.translation, pose.rotation * *bearing, point->inverse_distance});
      inverse_distances.push_back(point->inverse_distance);
      tracks_.push_back(std::move(track));
    }
    usual_inverse_distance_ = std::max(RoughMedian(inverse_distances), 1e-9);
  }

  // Levenberg-Marquardt at each robust scale in turn.
  std::optional<LensEvidence> Solve() {
    if (tracks_.size() < kMinTracks) return std::nullopt;
    std::optional<ReducedSystem> system;
    int iterations = 0;
    for (const double scale : kRobustScales) {
      system = Linearize(best_, scale);
      if (!system) return std::nullopt;
      const double tolerance = scale == kRobustScales.back() ? 1e-3 : 1e-2;
      for (double damping = 1e-6; iterations < kMaxIterations && damping < 1; ++iterations) {
        Unknowns trial = Stepped(*system, damping);
        std::optional<ReducedSystem> there = Linearize(trial, scale);
        const double gain = there ? 1 - there->cost / system->cost : -1;
        damping *= gain > 0 ? 0.2 : 20;
        if (gain > 0) {
          best_ = std::move(trial);
          system = std::move(there);
        }
        if (std::abs(gain) < tolerance) break;
      }
    }
    return Evidence(*system);
  }

 private:
  std::optional<Residual> ResidualOf(const Observation& observation, const Landmark& landmark,
                                     const Unknowns& at, const Lenses& lenses) const {
    const auto& [view, point] = observation;
    const double row = point->pixel.y() / camera_.height() - 0.5;
    const Vector6& step = views_[view].step;
    const Vector3 turn = row * (at.shared[4] * step.head<3>() + at.bends[view]);
    Reprojection seen{.point = landmark.SeenFrom(at.poses[view])};
    seen.point -=
        turn.cross(seen.point) + row * at.shared[4] * landmark.inverse_distance * step.tail<3>();
    const std::optional<Vector2> pixel = lenses.camera.Project(seen.point, &seen.by_point);
    const std::optional<Vector2> bent = lenses.bent.Project(seen.point);
    if (!pixel || !bent) return std::nullopt;
    Residual residual{*pixel + camera_.width() * at.shared.segment<2>(2) - point->pixel};
    const Eigen::Matrix<double, 6, 2> by_pose = seen.ByPose(landmark);
    residual.by_own << by_pose, row * by_pose.topRows<3>();
    residual.by_shared.row(0) = *pixel - Vector2(camera_.intrinsics().cx, camera_.intrinsics().cy);
    residual.by_shared.row(1) = (*bent - *pixel) / Lenses::kStep;
    residual.by_shared.middleRows<2>(2) = camera_.width() * Matrix2::Identity();
    residual.by_shared.row(4) = row * step.transpose() * by_pose;
    residual.by_landmark =
        seen.ByLandmark(landmark, TangentBasis(landmark.direction), at.poses[view], {}).transpose();
    return residual;
  }

  ReducedSystem Priors(const Unknowns& at) const {
    const Eigen::Index size = FirstOfView(static_cast<int>(views_.size()));
    Eigen::VectorXd information = Eigen::VectorXd::Zero(size);
    Eigen::VectorXd errors = Eigen::VectorXd::Zero(size);
    information.head<kShared>() = kSharedInformation;
    errors.head<kShared>() = at.shared - start_;
    for (int view = 0; view < std::ssize(views_); ++view) {
      const double sigma = kBendShare * views_[view].step.head<3>().norm() + 1e-5;
      information.segment<3>(FirstOfView(view) + 6).setConstant(1 / (sigma * sigma));
      errors.segment<3>(FirstOfView(view) + 6) = at.bends[view];
    }
    const Eigen::VectorXd gradient = information.cwiseProduct(errors);
    return {gradient.dot(errors), information.asDiagonal(), gradient};
  }

  std::optional<ReducedSystem> Linearize(const Unknowns& at, double robust_scale) const {
    const LensChange lens = at.shared.head<2>();
    const std::optional<Camera> camera = WithLensChange(camera_, lens);
    const std::optional<Camera> bent = WithLensChange(camera_, lens + LensChange(0, Lenses::kStep));
    if (!camera || !bent) return std::nullopt;
    const Lenses lenses{*camera, *bent};
    ReducedSystem system = Priors(at);
    for (size_t i = 0; i < tracks_.size(); ++i)
      AddTrack(tracks_[i], at.landmarks[i], at, lenses, robust_scale * robust_scale, system);
    // The first pose fixes the frame.
    system.hessian.diagonal().segment<6>(FirstOfView(0)) *= 1e6;
    return std::isfinite(system.cost) ? std::optional(std::move(system)) : std::nullopt;
  }

  void AddTrack(const Track& track, const Landmark& landmark, const Unknowns& at,
                const Lenses& lenses, double scale2, ReducedSystem& system) const {
    // The damping fixes the scale, and keeps a distance that no view shows where it is.
    Matrix3 hessian = Vector3(1, 1, 3 / std::pow(usual_inverse_distance_, 2)).asDiagonal();
    Vector3 gradient = Vector3::Zero();
    double cost = 0;
    ReducedSystem::Links links = ReducedSystem::Links::Zero(system.gradient.size(), 3);
    for (const Observation& observation : track) {
      const std::optional<Residual> residual = ResidualOf(observation, landmark, at, lenses);
      const double information = std::pow(observation.point->weight, 2);
      const double error2 = std::min(
          kUnseenError2, residual ? information * residual->error.squaredNorm() : HUGE_VAL);
      cost += scale2 * std::log1p(error2 / scale2);
      system.errors2.push_back(error2);
      if (error2 == kUnseenError2) continue;
      const double weight = information / (1 + error2 / scale2);
      const auto& [error, by_shared, by_own, by_landmark] = *residual;
      const Eigen::Matrix<double, kShared, 2> shared = weight * by_shared;
      const Eigen::Matrix<double, kOwn, 2> own = weight * by_own;
      const Eigen::Index row = FirstOfView(observation.view);
      system.hessian.topLeftCorner<kShared, kShared>() += shared.lazyProduct(by_shared.transpose());
      system.hessian.block<kOwn, kShared>(row, 0) += own.lazyProduct(by_shared.transpose());
      system.hessian.block<kOwn, kOwn>(row, row) += own.lazyProduct(by_own.transpose());
      system.gradient.head<kShared>() += shared * error;
      system.gradient.segment<kOwn>(row) += own * error;
      hessian += weight * by_landmark * by_landmark.transpose();
      gradient += weight * by_landmark * error;
      links.topRows<kShared>() += shared.lazyProduct(by_landmark.transpose());
      links.middleRows<kOwn>(row) = own.lazyProduct(by_landmark.transpose());
    }
    if (!InvertPositiveDefinite(hessian)) hessian.setZero();
    // With the landmark at its optimum. Its own linear step is too rough along the curved valley of
    // focal length and depth, and would have good steps turned down.
    system.cost += cost - std::clamp(gradient.dot(hessian * gradient), 0.0, cost);
    // The landmark's part of the Schur complement, over the columns that it touches.
    const auto& [step, gain] = system.landmarks.emplace_back(
        ReducedSystem::Eliminated{hessian * gradient, links.lazyProduct(hessian)});
    system.gradient -= links.lazyProduct(step);
    const Eigen::Index first = FirstOfView(track.front().view);
    const Eigen::Index end = FirstOfView(track.back().view + 1);
    for (Eigen::Index column = 0; column < end;
         column = column + 1 == kShared ? first : column + 1) {
      const Eigen::Index rows = end - column;
      system.hessian.col(column).segment(column, rows) -=
          links(column, 0) * gain.col(0).segment(column, rows) +
          links(column, 1) * gain.col(1).segment(column, rows) +
          links(column, 2) * gain.col(2).segment(column, rows);
    }
  }

  static Eigen::LLT<Eigen::MatrixXd> Factorize(const ReducedSystem& system, double damping) {
    Eigen::MatrixXd hessian = system.hessian;
    hessian.diagonal().array() = (1 + damping) * hessian.diagonal().array() + 1e-9;
    return hessian.llt();
  }

  Unknowns Stepped(const ReducedSystem& system, double damping) const {
    const Eigen::VectorXd step = -Factorize(system, damping).solve(system.gradient);
    Unknowns next = best_;
    next.shared += step.head<kShared>();
    for (int view = 0; view < std::ssize(views_); ++view) {
      next.poses[view] = next.poses[view].Plus(step.segment<6>(FirstOfView(view)));
      next.bends[view] += step.segment<3>(FirstOfView(view) + 6);
    }
    for (size_t i = 0; i < next.landmarks.size(); ++i) {
      const auto& [own, by_others] = system.landmarks[i];
      next.landmarks[i].Move(-own - by_others.transpose().lazyProduct(step));
    }
    return next;
  }

  std::optional<LensEvidence> Evidence(const ReducedSystem& system) const {
    const Eigen::LLT<Eigen::MatrixXd> factor = Factorize(system, 1e-12);
    Matrix2 information;
    for (int k = 0; k < 2; ++k) {
      const Eigen::VectorXd unit = Eigen::VectorXd::Unit(system.gradient.size(), k);
      information.col(k) = Eigen::VectorXd(factor.solve(unit)).head<2>();
    }
    if (factor.info() != Eigen::Success || !InvertPositiveDefinite(information))
      return std::nullopt;
    // The errors that remain say how noisy the points really are.
    const double variance = std::max(0.1, RoughMedian(system.errors2) / kMedianError2);
    const Matrix2 held = kSharedInformation.head<2>().asDiagonal();
    const LensEvidence evidence{
        (information - held) / variance,
        (information * best_.shared.head<2>() - held * start_.head<2>()) / variance};
    return evidence.information.allFinite() && evidence.pull.allFinite() ? std::optional(evidence)
                                                                         : std::nullopt;
  }

  const Camera& camera_;
  const std::span<const LensView> views_;
  const Shared start_;
  std::vector<Track> tracks_;
  double usual_inverse_distance_ = 0;
  Unknowns best_;
};

}  // namespace

std::optional<LensEvidence> FitLens(const Camera& camera, const LensChange& start,
                                    std::span<const LensView> views) {
  return LensBundle(camera, start, views).Solve();
}

}  // namespace reckon
