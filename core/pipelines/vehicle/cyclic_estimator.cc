#include "reckon/core/pipelines/vehicle/cyclic_estimator.h"

#include <algorithm>

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/solvers/robust_loop.h"

namespace reckon {
namespace {

constexpr int kSubsetSize = 10;
// The paper draws 55 subsets. The tracks that reach this point are cleaner than its own.
constexpr int kSubsets = 12;
constexpr int kMaxCycles = 3;
// From a sure guess there is one cycle, of this many.
constexpr int kFewSubsets = 3;
// The paper's 0.125 and 0.05 pixels, in standard deviations.
constexpr double kFirstThreshold = 0.8;
constexpr double kThresholdGrowth = 0.3;

// The point on the first ray that is nearest the second.
Landmark OnFirstRay(const Rigid& first_pose, const Sighting& first, const Rigid& second_pose,
                    const Sighting& second) {
  const Vector3 direction = first_pose.rotation * first.bearing;
  const Vector3 other = second_pose.rotation * second.bearing;
  const Vector3 sideways = other.cross(first_pose.translation - second_pose.translation);
  return {first_pose.translation, direction,
          std::max(0.0, -other.cross(direction).dot(sideways) / (sideways.squaredNorm() + 1e-18))};
}

// Far points hardly feel the translation, and would win a plain median for a wrong one. `matches`
// are in order of distance.
double NearAndFarError(std::span<const LandmarkMatch> matches, const Rigid& pose,
                       double to_beat = HUGE_VAL) {
  std::vector<double> errors;
  errors.reserve(matches.size());
  for (const auto& [landmark, sighting] : matches) {
    const Vector3 ray = landmark.SeenFrom(pose);
    errors.push_back((sighting.whitening * ray).squaredNorm() /
                     std::pow(std::max(sighting.bearing.dot(ray), 1e-6), 2));
  }
  const auto middle = errors.begin() + std::ssize(errors) / 2;
  // A median over twice the mean to beat rules the pose out, and a count shows that sooner.
  const auto is_low = [&](double error2) { return error2 < 4 * to_beat * to_beat; };
  if (2 * std::count_if(middle, errors.end(), is_low) <= errors.end() - middle) return HUGE_VAL;
  const auto median = [](auto first, auto last) {
    std::nth_element(first, first + (last - first) / 2, last);
    return std::sqrt(first[(last - first) / 2]);
  };
  return (median(errors.begin(), middle) + median(middle, errors.end())) / 2;
}

// Triangulates in the other two views and moves poses[view] to the best subset's pose. Returns its
// error.
double PoseView(std::span<const Triple> triples, int view, int subsets, std::array<Rigid, 3>& poses,
                Random& random) {
  const int a = (view + 2) % 3;
  const int b = (view + 1) % 3;
  std::vector<LandmarkMatch> matches;
  matches.reserve(triples.size());
  for (const Triple& triple : triples)
    matches.push_back({OnFirstRay(poses[a], triple[a], poses[b], triple[b]), triple[view]});
  std::ranges::sort(matches, {},
                    [](const LandmarkMatch& match) { return match.landmark.inverse_distance; });
  double least = NearAndFarError(matches, poses[view]);
  for (int round = 0; round < subsets; ++round) {
    std::array<LandmarkMatch, kSubsetSize> subset;
    std::ranges::transform(DrawSample<kSubsetSize>(static_cast<int>(matches.size()), random),
                           subset.begin(), [&](int i) { return matches[i]; });
    const auto fit =
        RefinePose(subset, poses[view],
                   {.robust_scale = 3 * least + 1, .max_error = 1e9, .max_iterations = 2});
    const double error = fit ? NearAndFarError(matches, fit->world_from_camera, least) : least;
    if (!(error < least)) continue;
    least = error;
    poses[view] = fit->world_from_camera;
  }
  return least;
}

}  // namespace

std::optional<Rigid> EstimateCyclically(std::span<const Triple> triples,
                                        const std::array<Rigid, 3>& poses, bool is_sure,
                                        Random& random) {
  if (triples.size() < size_t{2} * kSubsetSize) return std::nullopt;
  std::array<Rigid, 3> moved = poses;
  for (int cycle = 0; cycle < kMaxCycles; ++cycle) {
    double error = 0;
    for (const int view : {2, 1, 0})
      error = PoseView(triples, view, is_sure ? kFewSubsets : kSubsets, moved, random);
    if (is_sure || error < kFirstThreshold + kThresholdGrowth * cycle) break;
  }
  Rigid step = moved[1].Inverse() * moved[2];
  step.translation *= (poses[1].translation - poses[0].translation).norm() /
                      (moved[1].translation - moved[0].translation).norm();
  if (!step.IsFinite()) return std::nullopt;
  return poses[1] * step;
}

}  // namespace reckon
