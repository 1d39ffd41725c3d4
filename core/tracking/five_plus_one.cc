#include "reckon/core/tracking/five_plus_one.h"

#include "reckon/core/solvers/two_view/five_dof.h"
#include "reckon/core/solvers/two_view/magnitude.h"
#include "reckon/core/solvers/two_view/refinement.h"
#include "reckon/core/solvers/two_view/robust_search.h"

namespace reckon {
namespace {

// In standard deviations.
constexpr double kEpipolarThreshold = 4;
// With fewer inliers than this share, the guess was poor and the robust solver takes over.
constexpr double kPoorShare = 0.6;
constexpr int kFallbackIterations = 100;
constexpr int kMinTriangulated = 10;
constexpr double kUsableDepthSpread = 0.2;

Rigid RotationAndDirection(const TwoViewMatches& rays, const Matrix3& rotation_guess,
                           MonoMethod method, Random& random) {
  const RobustResult<Rigid> warm = SolveFromGuess(rays, rotation_guess, kEpipolarThreshold, random);
  const bool trusted =
      method != MonoMethod::kWithoutDepths && warm.score.inliers >= kPoorShare * rays.size();
  if (trusted && method == MonoMethod::kJoint) return warm.model;
  const EpipolarLoss loss{1.5, kEpipolarThreshold, 3};
  Rigid pose = RefineRelativePose(rays, warm.model, loss, 8);
  if (trusted) return pose;
  const auto found = SearchRelativePose(
      rays, {.threshold = kEpipolarThreshold, .max_iterations = kFallbackIterations}, random);
  const Rigid alternative = RefineRelativePose(rays, found.value_or(pose), loss, 8);
  return LinearizeEpipolar(rays, alternative, loss).cost < LinearizeEpipolar(rays, pose, loss).cost
             ? alternative
             : pose;
}

}  // namespace

std::optional<Rigid> EstimateFivePlusOne(const LocalMap& map, const FoundLandmarks& found,
                                         const Rigid& guess, MonoMethod method, Random& random) {
  const KeyframeMatches pairs(map, map.newest_number(), found);
  if (pairs.rays.size() < kMinMonoMatches) return std::nullopt;
  const Rigid& keyframe = map.keyframes().back().world_from_camera;
  const Rigid expected = guess.Inverse() * keyframe;
  Rigid relative = RotationAndDirection(pairs.rays, expected.rotation, method, random);

  std::vector<int> inliers = IndicesBelow(SquaredEpipolarErrors(pairs.rays, relative, kAnySide),
                                          kEpipolarThreshold * kEpipolarThreshold);
  const auto lacks_depth = [&](int n) {
    return !found.matches[pairs.indices[n]].landmark.IsKnownTo(kUsableDepthSpread);
  };
  if (std::ssize(inliers) - std::ranges::count_if(inliers, lacks_depth) >= kMinTriangulated)
    std::erase_if(inliers, lacks_depth);
  std::vector<RangedMatch> ranged;
  for (const int n : inliers) {
    const auto& [landmark, sighting] = found.matches[pairs.indices[n]];
    ranged.push_back({pairs.rays.bearing(n, 0), landmark.InverseDistanceFrom(keyframe), sighting});
  }
  relative.translation *= EstimateMagnitude(ranged, relative, expected.translation);
  return keyframe * relative.Inverse();
}

}  // namespace reckon
