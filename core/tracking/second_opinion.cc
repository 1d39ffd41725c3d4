#include "reckon/core/tracking/second_opinion.h"

#include "reckon/core/base/median.h"
#include "reckon/core/solvers/two_view/refinement.h"
#include "reckon/core/solvers/two_view/robust_search.h"
#include "reckon/core/solvers/two_view/verdict.h"
#include "reckon/core/tracking/keyframe_matches.h"

namespace reckon {
namespace {

constexpr int kMinMatches = 50;
constexpr double kMinTwoViewShare = 0.35;
// In standard deviations.
constexpr double kTwoViewThreshold = 3;
constexpr EpipolarLoss kLoss{1.5, 6, 3};
// A pose that is turned less than this from the map's is the same opinion.
constexpr double kSameTurn = 1.5 * kDegree;
// As a share of the cost of the map's own pose.
constexpr double kAboutAsGood = 1.1;

// The length of a unit translation that keeps the matches as near as the map has them.
double LengthOf(const Rigid& relative, const KeyframeMatches& pairs, const FoundLandmarks& found,
                const Rigid& keyframe) {
  std::vector<double> by_map;
  std::vector<double> by_unit;
  for (int n = 0; n < pairs.rays.size(); ++n) {
    const Landmark& landmark = found.matches[pairs.indices[n]].landmark;
    by_map.push_back(landmark.InverseDistanceFrom(keyframe));
    const Vector3 second = pairs.rays.bearing(n, 1);
    by_unit.push_back(second.cross(relative.rotation * pairs.rays.bearing(n, 0)).norm() /
                      (second.cross(relative.translation).norm() + 1e-9));
  }
  return RoughMedian(by_unit) / RoughMedian(by_map);
}

}  // namespace

std::optional<SecondOpinion> AskTwoViews(const LocalMap& map, const Located& located, int window,
                                         Random& random) {
  const auto& [found, fit] = located;
  // The longest baseline that still shares enough.
  int64_t number = map.LastFixed(window - 1);
  KeyframeMatches pairs(map, number, found);
  while (pairs.rays.size() < std::max(1.0 * kMinMatches, kMinTwoViewShare * fit.inliers)) {
    if (++number > map.newest_number()) return std::nullopt;
    pairs = KeyframeMatches(map, number, found);
  }
  const Rigid& keyframe = map.keyframe(number).world_from_camera;
  Rigid own = fit.world_from_camera.Inverse() * keyframe;
  if (own.translation.isZero(0)) return std::nullopt;
  own.translation.normalize();
  const auto searched = SearchRelativePose(
      pairs.rays, {.threshold = kTwoViewThreshold, .max_iterations = 60}, random);
  const RelativePose judged = JudgeTwoViews(pairs.rays, searched, {kTwoViewThreshold}, random);
  if (judged.verdict != Verdict::kGeneral && judged.verdict != Verdict::kPlanar)
    return std::nullopt;

  const auto turn_to = [&own](const Rigid& other) {
    return LogRotation(other.rotation.transpose() * own.rotation).norm();
  };
  Rigid rival = turn_to(judged.cam2_from_cam1) > kSameTurn ? judged.cam2_from_cam1
                                                           : judged.alternative.value_or(own);
  rival = RefineRelativePose(pairs.rays, rival, kLoss, 5);
  if (turn_to(rival) <= kSameTurn) return std::nullopt;
  const double share = LinearizeEpipolar(pairs.rays, rival, kLoss).cost /
                       LinearizeEpipolar(pairs.rays, own, kLoss).cost;
  const double length = LengthOf(rival, pairs, found, keyframe);
  if (!(share < kAboutAsGood && length > 0 && std::isfinite(length))) return std::nullopt;
  rival.translation *= length;
  return SecondOpinion{number, keyframe * rival.Inverse()};
}

}  // namespace reckon
