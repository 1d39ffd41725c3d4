#include "reckon/core/solvers/absolute_problem.h"

#include <ranges>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/geometry/rig.h"
#include "reckon/core/solvers/absolute_pose.h"
#include "reckon/core/solvers/two_view/degeneracy.h"

namespace reckon {
namespace {

constexpr int kMinPointMatches = 4;
constexpr int kMaxSearchedPoints = 2000;
// Of the inliers' width: a thickness below which they are a plane.
constexpr double kFlatShare = 0.02;
// Poses that differ by this turn, or by as much parallax, are two answers.
constexpr double kOtherAnswer = 5 * kDegree;
// An alternative fits within this many variances, or has this share of the inliers.
constexpr double kCloseCost = 12;
constexpr double kAlternativeShare = 0.8;
// Few matches show their own noise badly. A quarter of the threshold counts as this many errors.
constexpr double kPriorErrors = 1;

// The matches about their centre and in units of their spread, so that floats will do. Errors are
// in thresholds.
struct ScaledMatches {
  std::vector<LandmarkMatch> matches;
  Vector3 centre = Vector3::Zero();
  double unit = 1;
  double threshold_angle = 0;
  // That a wrong match is an inlier.
  double chance = 0;
};

Vector3 PointOf(const LandmarkMatch& match) {
  return match.landmark.origin + match.landmark.direction;
}

absl::Status CheckMatches(const PointMatches& seen) {
  constexpr double kLargest = 1e15;
  if (seen.pixels.size() % 2 != 0) return FieldError("pixels", "needs two numbers for each match");
  if (2 * seen.points.size() != 3 * seen.pixels.size()) {
    return FieldError("points", absl::StrCat("has ", seen.points.size(), " numbers, but ",
                                             seen.pixels.size() / 2, " matches need three each"));
  }
  for (const auto& [field, values] : {std::pair("pixels", seen.pixels), {"points", seen.points}}) {
    if (!std::ranges::all_of(values, [](double value) { return std::abs(value) < kLargest; }))
      return FieldError(field, "holds a NaN, an infinity or a number beyond 1e15");
  }
  return absl::OkStatus();
}

absl::Status CheckProblem(const AbsoluteProblem& problem) {
  if (problem.cameras.empty() || std::ssize(problem.cameras) > Rig::kMaxCameras)
    return FieldError("cameras", absl::StrCat("needs one to eight, not ", problem.cameras.size()));
  int64_t count = 0;
  for (size_t i = 0; i < problem.cameras.size(); ++i) {
    RECKON_RETURN_IF_ERROR(
        WithinField(absl::StrCat("cameras[", i, "]"), CheckMatches(problem.cameras[i])));
    count += std::ssize(problem.cameras[i].pixels) / 2;
  }
  if (count < kMinPointMatches)
    return FieldError("cameras", absl::StrCat("too few matches: ", count, ", where it takes 4"));
  RECKON_RETURN_IF_ERROR(CheckRange("threshold_px", problem.threshold_px.value_or(1), 1e-3, 1e4));
  return CheckRange("noise_px", problem.noise_px.value_or(1), 1e-3, 1e4);
}

// A pixel outside its camera's model gets a ray that points backwards, and so becomes an outlier.
ScaledMatches ScaleMatches(const AbsoluteProblem& problem, double threshold_px) {
  std::array<std::vector<double>, 3> coordinates;
  for (const PointMatches& seen : problem.cameras) {
    for (size_t i = 0; i < seen.points.size(); ++i) coordinates[i % 3].push_back(seen.points[i]);
  }
  ScaledMatches scaled;
  for (int axis = 0; axis < 3; ++axis) scaled.centre[axis] = RoughMedian(coordinates[axis]);
  std::vector<double> distances;
  for (size_t i = 0; i < coordinates[0].size(); ++i)
    distances.push_back(
        (Vector3(coordinates[0][i], coordinates[1][i], coordinates[2][i]) - scaled.centre).norm());
  scaled.unit = std::max(RoughMedian(distances), 1e-12);
  scaled.matches.reserve(distances.size());
  for (const auto& [camera, camera_from_rig, pixels, points] : problem.cameras) {
    Rigid rig_from_camera = camera_from_rig.Inverse();
    rig_from_camera.translation /= scaled.unit;
    Eigen::AlignedBox2d box;
    for (size_t i = 0; i < pixels.size() / 2; ++i) {
      const Vector2 pixel(&pixels[2 * i]);
      box.extend(pixel);
      const Vector3 point = (Vector3(&points[3 * i]) - scaled.centre) / scaled.unit;
      const Sighting unseen{Vector3::Zero(), -Vector3::UnitZ()};
      scaled.matches.push_back({{point - Vector3::UnitZ(), Vector3::UnitZ(), 1},
                                Sighting::Of(camera, pixel, Matrix2::Identity() / threshold_px)
                                    .value_or(unseen)
                                    .InFirstCamera(rig_from_camera)});
    }
    if (box.isEmpty()) continue;
    scaled.threshold_angle = std::max(scaled.threshold_angle, threshold_px / camera.focal_length());
    scaled.chance += std::numbers::pi / (box.sizes().array() / threshold_px + 2).prod() *
                     static_cast<double>(pixels.size()) / (2.0 * distances.size());
  }
  return scaled;
}

// A pose with its inliers' sum of squared errors, and Gauss-Newton's matrix of that.
struct Answer {
  Rigid pose;
  std::vector<int> inliers;
  double squares = 0;
  Matrix6 information = Matrix6::Zero();
  double distance = 0;

  double CostAmong(size_t count) const {
    return squares + static_cast<double>(count - inliers.size());
  }
  bool DiffersFrom(const Answer& other) const {
    const Vector6 step = other.pose.Minus(pose);
    return std::max(step.head<3>().norm(), step.tail<3>().norm() / distance) > kOtherAnswer;
  }
};

Answer AnswerAt(std::span<const LandmarkMatch> matches, const Rigid& pose) {
  Answer answer{pose};
  std::vector<double> distances;
  for (int i = 0; i < std::ssize(matches); ++i) {
    Reprojection seen;
    if (matches[i].sighting.whitening.isZero(0) ||
        !seen.Compute(matches[i].landmark, pose, matches[i].sighting) ||
        !(seen.error.squaredNorm() < 1))
      continue;
    answer.inliers.push_back(i);
    answer.squares += seen.error.squaredNorm();
    const Eigen::Matrix<double, 6, 2> by_pose = seen.ByPose(matches[i].landmark);
    answer.information.noalias() += by_pose * by_pose.transpose();
    distances.push_back(seen.point.norm());
  }
  answer.distance = RoughMedian(distances);
  return answer;
}

Answer Polished(std::span<const LandmarkMatch> matches, const Rigid& start) {
  const auto fit = RefinePose(matches, start, {.robust_scale = 0.5, .max_error = 2});
  return AnswerAt(matches, fit ? fit->world_from_camera : start);
}

std::optional<Answer> SearchAnswer(const ScaledMatches& scaled, std::span<const int> among,
                                   Random& random) {
  if (std::ssize(among) < kMinPointMatches) return std::nullopt;
  std::vector<LandmarkMatch> some;
  some.reserve(std::min<size_t>(among.size(), kMaxSearchedPoints));
  for (const int i : ShuffledIndices(static_cast<int>(among.size()), kMaxSearchedPoints, random))
    some.push_back(scaled.matches[among[i]]);
  const auto found = EstimateAbsolutePose(some, {}, scaled.threshold_angle, random);
  if (!found || !found->model.IsFinite()) return std::nullopt;
  return Polished(scaled.matches, found->model);
}

// A match that is listed twice is one piece of evidence.
bool IsBeyondChance(const ScaledMatches& scaled, const Answer& answer) {
  std::vector<double> keys;
  for (const int i : answer.inliers)
    keys.push_back(scaled.matches[i].sighting.bearing.dot(Vector3(1, 3.1, 0.7)));
  std::ranges::sort(keys);
  const auto repeats = static_cast<int>(std::ranges::unique(keys).size());
  const int distinct = static_cast<int>(keys.size()) - repeats;
  return distinct >= kMinPointMatches &&
         BeatsChance(distinct, static_cast<int>(scaled.matches.size()) - repeats, 3, scaled.chance);
}

struct InlierPlane {
  Vector3 centre = Vector3::Zero();
  Vector3 normal = Vector3::UnitZ();
  bool is_flat = false;
};

InlierPlane PlaneOf(std::span<const LandmarkMatch> matches, std::span<const int> inliers) {
  InlierPlane plane;
  for (const int i : inliers) plane.centre += PointOf(matches[i]) / std::ssize(inliers);
  Matrix3 scatter = Matrix3::Zero();
  for (const int i : inliers) {
    const Vector3 offset = PointOf(matches[i]) - plane.centre;
    scatter += offset * offset.transpose();
  }
  // Inverse iteration finds the thinnest direction.
  const Matrix3 inverse = (scatter / scatter.trace() + 1e-9 * Matrix3::Identity()).inverse();
  Eigen::Index axis = 0;
  inverse.diagonal().maxCoeff(&axis);
  plane.normal = (inverse * (inverse * inverse.col(axis))).normalized();
  plane.is_flat =
      plane.normal.dot(scatter * plane.normal) < kFlatShare * kFlatShare * scatter.trace();
  return plane;
}

// From afar, a plane looks the same when its tilt is mirrored in the line of sight.
Rigid MirroredTilt(const Rigid& pose, const InlierPlane& plane) {
  const auto mirror = [](const Vector3& unit) -> Matrix3 {
    return Matrix3::Identity() - 2 * unit * unit.transpose();
  };
  const Matrix3 turn =
      mirror(plane.normal) * mirror((plane.centre - pose.translation).normalized());
  return Rigid{turn, plane.centre - turn * plane.centre} * pose;
}

// Leaves the better of the two in `best`, and returns the other if it is about as good.
std::optional<Rigid> WeighAlternatives(const ScaledMatches& scaled, double variance, Answer& best,
                                       Random& random) {
  const std::vector<LandmarkMatch>& matches = scaled.matches;
  const auto take_better = [&](Answer& other) {
    if (other.CostAmong(matches.size()) < best.CostAmong(matches.size())) std::swap(best, other);
    return best.DiffersFrom(other);
  };
  if (const InlierPlane plane = PlaneOf(matches, best.inliers); plane.is_flat) {
    Answer other = Polished(matches, MirroredTilt(best.pose, plane));
    if (take_better(other) &&
        other.CostAmong(matches.size()) < best.CostAmong(matches.size()) + kCloseCost * variance)
      return other.pose;
  }
  std::vector<int> outliers;
  std::ranges::set_difference(std::views::iota(0, static_cast<int>(matches.size())), best.inliers,
                              std::back_inserter(outliers));
  if (outliers.size() < kAlternativeShare * best.inliers.size()) return std::nullopt;
  std::optional<Answer> other = SearchAnswer(scaled, outliers, random);
  if (!other || !take_better(*other) ||
      other->inliers.size() < kAlternativeShare * best.inliers.size())
    return std::nullopt;
  return other->pose;
}

}  // namespace

absl::StatusOr<AbsolutePose> SolveAbsolutePose(const AbsoluteProblem& problem) {
  RECKON_RETURN_IF_ERROR(CheckProblem(problem));
  const double threshold_px =
      problem.threshold_px.value_or(problem.noise_px ? 4 * *problem.noise_px : 3);
  const ScaledMatches scaled = ScaleMatches(problem, threshold_px);
  AbsolutePose result;
  result.inlier_mask.resize(scaled.matches.size());
  std::vector<int> all(scaled.matches.size());
  std::iota(all.begin(), all.end(), 0);
  Random random{problem.seed};
  std::optional<Answer> best = SearchAnswer(scaled, all, random);
  if (!best || !IsBeyondChance(scaled, *best)) return result;

  const auto own_variance = [&] {
    return (best->squares + kPriorErrors / 16) / (2.0 * best->inliers.size() - 6 + kPriorErrors);
  };
  const auto variance = [&] {
    return problem.noise_px ? std::pow(*problem.noise_px / threshold_px, 2) : own_variance();
  };
  const std::optional<Rigid> alternative = WeighAlternatives(scaled, variance(), *best, random);
  const auto in_world = [&](const Rigid& pose) {
    return Rigid{pose.rotation, scaled.centre + scaled.unit * pose.translation};
  };
  result.verdict =
      PlaneOf(scaled.matches, best->inliers).is_flat ? Verdict::kPlanar : Verdict::kGeneral;
  result.world_from_rig = in_world(best->pose);
  if (alternative) result.alternative = in_world(*alternative);
  for (const int i : best->inliers) result.inlier_mask[i] = true;
  result.inlier_count = static_cast<int>(best->inliers.size());
  result.noise_px = threshold_px * std::sqrt(own_variance());
  // The prior keeps a direction that nothing shows, as about a line of points, finite.
  Matrix6 covariance = best->information / variance() + 0.01 * Matrix6::Identity();
  if (!InvertPositiveDefinite(covariance)) covariance = 100 * Matrix6::Identity();
  const Vector6 sigmas = covariance.diagonal().cwiseSqrt();
  result.ambiguous =
      alternative || !(std::max(sigmas.head<3>().maxCoeff(),
                                sigmas.tail<3>().maxCoeff() / best->distance) < kVagueAngle);
  covariance.bottomRows<3>() *= scaled.unit;
  covariance.rightCols<3>() *= scaled.unit;
  result.covariance = covariance;
  return result;
}

}  // namespace reckon
