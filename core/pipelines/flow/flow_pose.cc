#include "reckon/core/pipelines/flow/flow_pose.h"

#include <algorithm>
#include <numeric>

#include "reckon/core/base/median.h"
#include "reckon/core/solvers/p3p.h"
#include "reckon/core/solvers/two_view/degeneracy.h"
#include "reckon/core/solvers/two_view/five_point.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon::flow {
namespace {

// The authors draw 8,192 on a GPU.
constexpr int kPoseSamples = 600;
constexpr int kShifts = 12;
// In standard deviations of the flow.
constexpr double kInlierError = 4;

std::vector<Vector6> SamplePoses(std::span<const LandmarkMatch> matches,
                                 std::span<const double> rigidness, const Rigid& guess,
                                 Random& random) {
  // A point at infinity says nothing about translation, and spoils the sample that it is in.
  std::vector<double> cumulative(matches.size());
  double total = 0;
  for (size_t i = 0; i < matches.size(); ++i) {
    const Landmark& landmark = matches[i].landmark;
    const double squared = landmark.inverse_distance * landmark.inverse_distance;
    cumulative[i] = total +=
        rigidness[i] * squared / (squared + 9 * landmark.inverse_distance_variance + 1e-30);
  }
  std::vector<Vector6> samples;
  std::vector<Rigid> solutions;
  for (int n = 0; n < kPoseSamples && total > 0; ++n, solutions.clear()) {
    std::array<Vector3, 3> bearings;
    std::array<Vector3, 3> points;
    for (int k = 0; k < 3; ++k) {
      const auto& [landmark, sighting] =
          matches[std::ranges::lower_bound(cumulative, random.Uniform(0, total)) -
                  cumulative.begin()];
      bearings[k] = sighting.bearing;
      points[k] = landmark.direction / landmark.inverse_distance;
    }
    SolveP3P(bearings, points, solutions);
    // Frames are close together, so of a sample's solutions the least turned is the real one.
    const auto least = std::ranges::max_element(
        solutions, {}, [](const Rigid& pose) { return pose.rotation.trace(); });
    if (least != solutions.end()) samples.push_back(least->Inverse().Minus(guess));
  }
  return samples;
}

struct MedianProblem {
  using Model = Rigid;
  static constexpr int kSampleSize = 5;
  static constexpr int kBatch = FivePointSolver::kBatch;

  int size() const { return rays.size(); }

  void Solve(const std::array<int, 5>& sample, std::vector<Rigid>& models) {
    std::array<FiveBearings, 2> bearings;
    for (int k = 0; k < 10; ++k) bearings[k / 5][k % 5] = rays.bearing(sample[k % 5], k / 5);
    solver.Add(bearings[0], bearings[1], models);
  }

  RobustScore Score(const Rigid& pose, const RobustScore& /*to_beat*/) const {
    return {RoughMedian(SquaredEpipolarErrors(rays, pose, 3)), size() / 2};
  }

  const TwoViewMatches& rays;
  FivePointSolver solver{1e-3};
};

}  // namespace

std::optional<PoseFit> PoseByMeanShift(std::span<const LandmarkMatch> matches,
                                       std::span<const double> rigidness, const Rigid& guess,
                                       Random& random) {
  const std::vector<Vector6> samples = SamplePoses(matches, rigidness, guess, random);
  if (samples.size() < 30) return std::nullopt;
  // The paper's kernel is fixed, in KITTI's metres. This one follows the spread of the samples.
  Vector6 width;
  std::vector<double> gaps(samples.size() - 1);
  for (int axis = 0; axis < 6; ++axis) {
    for (size_t i = 0; i < gaps.size(); ++i)
      gaps[i] = std::abs(samples[i + 1][axis] - samples[i][axis]);
    width[axis] = 0.5 * RoughMedian(gaps) + 1e-12;
  }
  const auto kernel = [&](const Vector6& offset) {
    return std::exp(-0.5 * std::min(offset.cwiseQuotient(width).squaredNorm(), 100.0));
  };
  const auto density = [&](const Vector6& at) {
    return std::transform_reduce(samples.begin(), samples.end(), 0.0, std::plus(),
                                 [&](const Vector6& sample) { return kernel(sample - at); });
  };
  Vector6 mode = Vector6::Zero();
  double highest = density(mode);
  for (int i = 0; i < 20; ++i) {
    if (const double here = density(samples[i]); here > highest)
      std::tie(mode, highest) = std::pair(samples[i], here);
  }
  PoseFit fit;
  // Mean-shift under a Gaussian kernel, which is Min et al.'s pose update.
  for (int shift = 0; shift < kShifts; ++shift) {
    Vector6 sum = Vector6::Zero();
    double total = 0;
    fit.covariance.setZero();
    for (const Vector6& sample : samples) {
      const double weight = kernel(sample - mode);
      total += weight;
      sum += weight * (sample - mode);
      if (shift + 1 == kShifts)
        fit.covariance += weight * (sample - mode) * (sample - mode).transpose();
    }
    mode += sum / total;
    fit.covariance *= 4 / (total * total);
  }
  fit.world_from_camera = guess.Plus(mode);
  return fit;
}

EpipolarStart StartFromEpipolarGeometry(std::span<const LandmarkMatch> matches, Random& random) {
  TwoViewMatches rays(static_cast<int>(matches.size()));
  for (int i = 0; i < rays.size(); ++i) {
    rays.Set(i, 0, {matches[i].landmark.direction, Matrix32::Zero()});
    rays.Set(i, 1, matches[i].sighting.Ray());
  }
  const Matrix3 rotation = FitRotation(rays, std::nullopt, kInlierError, 30, random);
  std::vector<double> errors = SquaredTransferErrors(rays, rotation);
  EpipolarStart start{{rotation.transpose()}};
  MedianProblem problem{rays};
  const auto best = RunRobustLoop(problem, {.max_iterations = 100}, random);
  // Under a pure rotation the transfer error's median is three times the epipolar one's.
  if (best && RoughMedian(errors) > 10 * best->score.cost + 0.3) {
    const double scale = 2 * std::sqrt(best->score.cost) + 0.01;
    const Rigid pose = FacingThePoints(
        rays, RefineRelativePose(rays, best->model, {scale, 5 * scale, 3}, 15), kInlierError);
    errors.clear();
    for (int i = 0; i < rays.size(); ++i)
      errors.push_back((pose.rotation * rays.bearing(i, 0) - rays.bearing(i, 1)).norm());
    start = {pose.Inverse(), RoughMedian(errors)};
    errors = SquaredEpipolarErrors(rays, pose, 3);
  }
  start.agreement =
      static_cast<double>(IndicesBelow(errors, kInlierError * kInlierError).size()) / rays.size();
  return start;
}

}  // namespace reckon::flow
