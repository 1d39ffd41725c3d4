#include "reckon/core/estimation/gauge.h"

#include <algorithm>
#include <utility>

namespace reckon {
namespace {

// As shares of a depth: none is better known than the first, and under the second it is measured.
constexpr double kBestDepth = 0.01;
constexpr double kKnownDepth = 0.1;
// In radians. A track drifts by about this much, which would pass for parallax.
constexpr double kTrackDrift = 0.002;
constexpr double kLeastKnownDepths = 30;
// With less parallax than this share of its turn, a window turns on the spot.
constexpr double kOnTheSpot = 0.1;
// With this many anchored landmarks, KeepWorld makes half of its move.
constexpr double kHalfAnchored = 5;

// Multiplies all lengths, and then moves all.
void Transform(double factor, const Rigid& move, Hypothesis& hypothesis) {
  for (auto& [pose, log_inverse_depth] : hypothesis.keyframes) {
    pose = (move * Rigid{pose.rotation, factor * pose.translation}).Plus(Vector6::Zero());
    log_inverse_depth -= std::log(factor);
  }
  for (LandmarkBlock& block : hypothesis.landmarks) {
    for (int lane = 0; lane < kLanes; ++lane) {
      block.Set(lane,
                {move * Vector3(factor * block.origin[lane]), move.rotation * block.direction[lane],
                 block.inverse_distance[lane] / factor});
    }
  }
}

// Of its sightings before the newest.
double BaselineOf(const MapPoint& point, const LocalMap& map) {
  const auto centre = [&](size_t i) -> const Vector3& {
    return map.keyframe(point.observations[i].keyframe).world_from_camera.translation;
  };
  double squared = 1e-18;
  for (size_t i = 1; i + 1 < point.observations.size(); ++i)
    squared = std::max(squared, (centre(i) - centre(0)).squaredNorm());
  return std::sqrt(squared);
}

bool TurnsOnTheSpot(std::span<const KeyframeState> states) {
  const Vector6 step = states.back().world_from_camera.Minus(states.front().world_from_camera);
  return step.tail<3>().norm() * states.back().inverse_depth() < kOnTheSpot * step.head<3>().norm();
}

}  // namespace

UnitByDepths CompareDepths(const WindowProblem& problem, const LocalMap& map, double inverse_depth,
                           const Hypothesis& hypothesis) {
  const auto before = std::span(map.keyframes()).last(hypothesis.keyframes.size());
  UnitByDepths unit;
  std::vector<std::pair<double, double>> ratios;
  double weights = 0;
  int known = 0;
  for (const WindowProblem::Track& track : problem.tracks()) {
    if (track.last + 1 < std::ssize(before)) continue;
    const Landmark& was = track.point->landmark;
    const Rigid& host = hypothesis.keyframes[track.host].world_from_camera;
    const double ratio = track.LandmarkIn(hypothesis).InverseDistanceFrom(host) /
                         was.InverseDistanceFrom(before[track.host].world_from_camera);
    if (!(was.inverse_distance > 0 && ratio > 0 && std::isfinite(ratio))) continue;
    const double parallax =
        BaselineOf(*track.point, map) * std::min(was.inverse_distance, inverse_depth);
    const double share = std::hypot(std::sqrt(was.inverse_distance_variance) / was.inverse_distance,
                                    kTrackDrift / parallax);
    const double weight = 1 / (kBestDepth * kBestDepth + share * share);
    ratios.emplace_back(ratio, weight);
    weights += weight;
    known += share < kKnownDepth ? 1 : 0;
  }
  std::ranges::sort(ratios);
  double sum = 0;
  for (const auto& [ratio, weight] : ratios) {
    if (sum < weights / 2) unit.factor = ratio;
    sum += weight;
  }
  unit.is_measured = known >= kLeastKnownDepths;
  if (!unit.is_measured && TurnsOnTheSpot(hypothesis.keyframes)) {
    // Depths that only fit the tracks' drift would wander, so the scene's is held in their place.
    const double by_scene = hypothesis.keyframes.back().inverse_depth() / inverse_depth;
    unit.factor = by_scene * std::pow(unit.factor / by_scene, known / kLeastKnownDepths);
  }
  return unit;
}

void Rescale(double factor, Hypothesis& hypothesis) {
  const Vector3 centre = hypothesis.keyframes[0].world_from_camera.translation;
  Transform(factor, {Matrix3::Identity(), (1 - factor) * centre}, hypothesis);
}

void KeepWorld(const WindowProblem& problem, std::span<const StampedPose> before,
               std::span<Hypothesis> hypotheses) {
  const int newest = static_cast<int>(before.size()) - 1;
  std::vector<double> shared(newest);
  double anchored = 0;
  for (const WindowProblem::Track& track : problem.tracks()) {
    anchored += problem.has_anchors() && track.anchors > 1 ? 1 : 0;
    for (int k = track.host; k < newest && track.last == newest; ++k)
      shared[k] += track.seen_from[k] ? 1 : 0;
  }
  const std::vector<KeyframeState>& now = hypotheses[0].keyframes;
  const Rigid last = now[newest - 1].world_from_camera;
  Vector6 sum = Vector6::Zero();
  double weights = 1e-9;
  for (int k = 0; k < newest; ++k) {
    const Rigid implied = before[k].world_from_camera * now[k].world_from_camera.Inverse() * last;
    sum += shared[k] * implied.Minus(last);
    weights += shared[k];
  }
  const Rigid move = (last.Plus(sum / weights / (1 + anchored / kHalfAnchored)) * last.Inverse())
                         .Plus(Vector6::Zero());
  for (Hypothesis& hypothesis : hypotheses) Transform(1, move, hypothesis);
}

}  // namespace reckon
