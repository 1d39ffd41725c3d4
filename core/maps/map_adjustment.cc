#include "reckon/core/maps/map_adjustment.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <map>
#include <utility>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"

namespace reckon {
namespace {

constexpr int kMaxIterations = 8;
constexpr int kLandmarkIterations = 3;
constexpr double kSettledGain = 1e-3;
// In pixels of a feature's level.
constexpr double kCornerPx = 0.8;
// A place's distances share their errors, so each counts as this much less sure than it says.
constexpr double kDistanceInflation = 3;
// In standard deviations: where a Cauchy weight halves, and where a feature is not its landmark's.
constexpr double kCauchyScale = 1.5;
constexpr double kOutlier = 3;
constexpr double kSurestShare = 0.005;
// All places together are held where they stand by this change of view.
constexpr double kGaugeSigma = 0.003;

using Matrix63 = Eigen::Matrix<double, 6, 3>;

// A feature's whitened and robustly weighted errors, two of its ray and one of its distance.
struct FeatureTerms {
  Vector3 error = Vector3::Zero();
  Matrix63 by_pose = Matrix63::Zero();
  Matrix3 by_landmark = Matrix3::Zero();
  double cost = 0;
  bool is_inlier = false;

  FeatureTerms(const Landmark& landmark, const Rigid& pose, const PlaceFeature& feature) {
    const Vector3 bearing = feature.ray.bearing().normalized();
    const Sighting sighting{Vector3::Zero(), bearing,
                            TangentBasis(bearing).transpose() / (kCornerPx * feature.pixel_angle)};
    Reprojection ray;
    if (!ray.Compute(landmark, pose, sighting)) {
      cost = Weigh(0, 3, 1e4);
      return;
    }
    const Matrix32 basis = TangentBasis(landmark.direction);
    const double reach = ray.point.norm();
    const double inverse = landmark.inverse_distance / reach;
    const double over_sigma = 1 / (kDistanceInflation * feature.ray.sigma);
    const Vector3 by_point = -over_sigma * inverse / (reach * reach) * ray.point;
    const Vector3 by_map_point = pose.rotation * by_point;
    error << ray.error, over_sigma * (inverse - feature.ray.inverse_distance);
    by_pose.leftCols<2>() = ray.ByPose(landmark);
    by_pose.col(2).tail<3>() = -landmark.inverse_distance * by_point;
    by_landmark.topRows<2>() = ray.ByLandmark(landmark, basis, pose, sighting);
    by_landmark.row(2) << by_map_point.transpose() * basis,
        over_sigma / reach + by_map_point.dot(landmark.origin - pose.translation);
    is_inlier = ray.error.norm() < kOutlier;
    cost = Weigh(0, 2, ray.error.squaredNorm()) + Weigh(2, 1, error.z() * error.z());
  }

 private:
  double Weigh(int first, int count, double square) {
    constexpr double kScale = kCauchyScale * kCauchyScale;
    const double root = 1 / std::sqrt(1 + square / kScale);
    error.segment(first, count) *= root;
    by_pose.middleCols(first, count) *= root;
    by_landmark.middleRows(first, count) *= root;
    return kScale * std::log1p(square / kScale);
  }
};

// Gauss-Newton's terms for the poses that move, as blocks of the lower triangle.
class PoseSystem {
 public:
  PoseSystem(int first, int end)
      : first_(first),
        rows_(end - first),
        gradient_(Eigen::VectorXd::Zero(Eigen::Index{6} * (end - first))) {}

  void Add(int row, int column, const Matrix6& block) {
    if (column < first_ || row < column) return;
    rows_[row - first_].try_emplace(column - first_, Matrix6::Zero()).first->second += block;
  }
  void Add(int row, const Vector6& gradient) {
    if (row >= first_) gradient_.segment<6>(Eigen::Index{6} * (row - first_)) += gradient;
  }

  // Empty if it has no solution.
  std::optional<Eigen::VectorXd> Step() const {
    std::vector<Eigen::Triplet<double>> entries;
    for (int row = 0; row < std::ssize(rows_); ++row) {
      for (const auto& [column, block] : rows_[row]) {
        for (int i = 0; i < 36; ++i)
          entries.emplace_back(6 * row + i % 6, 6 * column + i / 6, block(i));
      }
    }
    Eigen::SparseMatrix<double> hessian(gradient_.size(), gradient_.size());
    hessian.setFromTriplets(entries.begin(), entries.end());
    const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> solver(hessian);
    if (solver.info() != Eigen::Success) return std::nullopt;
    Eigen::VectorXd step = solver.solve(-gradient_);
    return step.allFinite() ? std::optional(std::move(step)) : std::nullopt;
  }

  double cost = 0;

 private:
  int first_;
  std::vector<std::map<int, Matrix6>> rows_;
  Eigen::VectorXd gradient_;
};

class Adjustment {
 public:
  Adjustment(std::span<const MergedLandmark> merged, std::span<const PlaceEdge> edges,
             int first_new, std::span<const MapPlace> places)
      : merged_(merged), edges_(edges), first_new_(first_new), places_(places) {
    for (const MapPlace& place : places) poses_.push_back(place.map_from_camera);
    for (const MergedLandmark& seen : merged) {
      const Observation& surest = *std::ranges::min_element(
          seen, {}, [this](const Observation& by) { return FeatureOf(by).ray.sigma; });
      const RangedRay& ray = FeatureOf(surest).ray;
      const Rigid& pose = poses_[surest.place];
      landmarks_.push_back(
          {pose.translation, pose.rotation * ray.bearing().normalized(), ray.inverse_distance});
    }
  }

  void Run(const std::stop_token& stop) {
    PoseSystem system = Linearise();
    for (int iteration = 0; iteration < kMaxIterations && !stop.stop_requested(); ++iteration) {
      const std::optional<Eigen::VectorXd> step = system.Step();
      if (!step) return;
      const std::vector<Rigid> before = poses_;
      const double cost = system.cost;
      for (int i = first_new_; i < std::ssize(poses_); ++i)
        poses_[i] = poses_[i].Plus(step->segment<6>(Eigen::Index{6} * (i - first_new_)));
      CarryLandmarks(before);
      system = Linearise();
      if (!(system.cost < cost)) {
        CarryLandmarks(std::exchange(poses_, before));
        Linearise();
      }
      if (!(system.cost < (1 - kSettledGain) * cost)) return;
    }
  }

  void WriteTo(std::span<MapPlace> places) const {
    std::vector<std::shared_ptr<Place>> refined(places.size());
    for (size_t i = first_new_; i < places.size(); ++i) {
      places[i].map_from_camera = poses_[i];
      places[i].place = refined[i] = std::make_shared<Place>(*places[i].place);
    }
    std::vector<FeatureTerms> terms;
    for (size_t index = 0; index < merged_.size(); ++index) {
      const Landmark& landmark = landmarks_[index];
      const std::optional<Matrix3> covariance = TermsOf(index, terms);
      if (!covariance || std::ranges::count(terms, true, &FeatureTerms::is_inlier) < 2) continue;
      for (size_t k = 0; k < terms.size(); ++k) {
        const auto [place, feature] = merged_[index][k];
        if (!terms[k].is_inlier || place < first_new_) continue;
        RangedRay& ray = refined[place]->features[feature].ray;
        const Vector3 point = landmark.SeenFrom(poses_[place]);
        const double inverse = landmark.inverse_distance / point.norm();
        const double sigma =
            std::min<double>(ray.sigma, std::sqrt((*covariance)(2, 2)) / point.squaredNorm());
        ray.set_bearing(point.normalized());
        ray.Set(inverse, std::max(sigma, kSurestShare * inverse));
      }
    }
  }

 private:
  const PlaceFeature& FeatureOf(const Observation& seen) const {
    return places_[seen.place].place->features[seen.feature];
  }

  // A long map bends far more than a landmark's few steps could follow, so each goes with a place
  // that sees it.
  void CarryLandmarks(std::span<const Rigid> before) {
    for (size_t index = 0; index < merged_.size(); ++index) {
      const int place = merged_[index][0].place;
      const Rigid move = poses_[place] * before[place].Inverse();
      Landmark& landmark = landmarks_[index];
      landmark.origin = move * landmark.origin;
      landmark.direction = move.rotation * landmark.direction;
    }
  }

  // Returns the landmark's covariance for fixed poses.
  std::optional<Matrix3> TermsOf(size_t index, std::vector<FeatureTerms>& terms) const {
    terms.clear();
    Matrix3 hessian = Matrix3::Zero();
    for (const Observation& seen : merged_[index]) {
      const Matrix3& by_landmark =
          terms.emplace_back(landmarks_[index], poses_[seen.place], FeatureOf(seen)).by_landmark;
      hessian += by_landmark.transpose() * by_landmark;
    }
    return InvertPositiveDefinite(hessian) && hessian.allFinite() ? std::optional(hessian)
                                                                  : std::nullopt;
  }

  // Fits the landmark to the poses, and adds what is left of its features with it eliminated.
  void AddLandmark(size_t index, std::vector<FeatureTerms>& terms, PoseSystem& system) {
    std::optional<Matrix3> covariance;
    Vector3 step = Vector3::Zero();
    for (int iteration = 0; iteration < kLandmarkIterations; ++iteration) {
      landmarks_[index].Move(step);
      covariance = TermsOf(index, terms);
      if (!covariance) break;
      step.setZero();
      for (const FeatureTerms& each : terms)
        step -= *covariance * (each.by_landmark.transpose() * each.error);
    }
    for (const FeatureTerms& each : terms) system.cost += each.cost;
    if (!covariance) return;
    for (size_t a = 0; a < terms.size(); ++a) {
      const FeatureTerms& own = terms[a];
      const int row = merged_[index][a].place;
      system.Add(row, Vector6(own.by_pose * (own.error + own.by_landmark * step)));
      const Matrix63 through = own.by_pose * (own.by_landmark * *covariance);
      for (size_t b = 0; b < terms.size(); ++b) {
        const int column = merged_[index][b].place;
        if (column > row) continue;
        Matrix63 factor = -through * terms[b].by_landmark.transpose();
        if (a == b) factor += own.by_pose;
        system.Add(row, column, factor * terms[b].by_pose.transpose());
      }
    }
  }

  void AddEdge(const PlaceEdge& edge, PoseSystem& system) const {
    Matrix6 information = edge.covariance;
    if (!InvertPositiveDefinite(information)) return;
    const auto [first, second] = std::pair(edge.first, edge.second);
    const Rigid between = poses_[first].Inverse() * poses_[second];
    const Vector6 error =
        between.Minus(places_[first].map_from_camera.Inverse() * places_[second].map_from_camera);
    const Matrix6 by_first = -between.Inverse().Adjoint();
    system.cost += error.dot(information * error);
    system.Add(first, Vector6(by_first.transpose() * information * error));
    system.Add(second, Vector6(information * error));
    system.Add(first, first, by_first.transpose() * information * by_first);
    system.Add(second, first, information * by_first);
    system.Add(second, second, information);
  }

  PoseSystem Linearise() {
    PoseSystem system(first_new_, static_cast<int>(poses_.size()));
    std::vector<FeatureTerms> terms;
    for (size_t index = 0; index < merged_.size(); ++index) AddLandmark(index, terms, system);
    for (const PlaceEdge& edge : edges_) AddEdge(edge, system);
    const double weight = 1 / (kGaugeSigma * kGaugeSigma * static_cast<double>(poses_.size()));
    for (int i = first_new_; i < std::ssize(poses_); ++i) {
      Vector6 weights = Vector6::Constant(weight);
      weights.tail<3>() *= std::pow(places_[i].inverse_distance, 2);
      const Vector6 error = poses_[i].Minus(places_[i].map_from_camera);
      system.cost += error.dot(weights.cwiseProduct(error));
      system.Add(i, Vector6(weights.cwiseProduct(error)));
      system.Add(i, i, weights.asDiagonal());
    }
    return system;
  }

  const std::span<const MergedLandmark> merged_;
  const std::span<const PlaceEdge> edges_;
  const int first_new_;
  // As they stood before.
  const std::span<const MapPlace> places_;
  std::vector<Rigid> poses_;
  std::vector<Landmark> landmarks_;
};

}  // namespace

void AdjustMap(std::span<const MergedLandmark> landmarks, std::span<const PlaceEdge> edges,
               int first_new, const std::stop_token& stop, std::span<MapPlace> places) {
  if (first_new >= std::ssize(places)) return;
  Adjustment adjustment(landmarks, edges, first_new, places);
  adjustment.Run(stop);
  adjustment.WriteTo(places);
}

}  // namespace reckon
