#include "reckon/core/tracking/wide_search.h"

#include <algorithm>

#include "reckon/core/solvers/absolute_pose.h"

namespace reckon {
namespace {

// Radians: how far a match may be from its anchor, and from where the pose puts it.
constexpr double kMaxAnchorAngle = 0.08;
constexpr double kThreshold = 0.012;
constexpr double kCornerNoisePx = 1.5;
constexpr double kBorrowedDistanceError = 0.15;
constexpr int kMinInliers = 8;

}  // namespace

std::optional<Rigid> GuessFromMatches(std::span<const PixelPair> matches,
                                      std::span<const Anchor> anchors, const Camera& camera,
                                      Random& random) {
  if (anchors.empty()) return std::nullopt;
  std::vector<LandmarkMatch> ranged;
  for (const PixelPair& match : matches) {
    const Anchor& nearest = *std::ranges::min_element(
        anchors, {}, [&](const Anchor& anchor) { return (anchor.pixel - match[0]).squaredNorm(); });
    const std::optional<Vector3> bearing = camera.Unproject(match[0]);
    const auto sighting = Sighting::Of(camera, match[1], Matrix2::Identity() / kCornerNoisePx);
    if (!bearing || !sighting ||
        (nearest.pixel - match[0]).norm() > kMaxAnchorAngle * camera.focal_length())
      continue;
    ranged.push_back({{Vector3::Zero(), *bearing, nearest.inverse_distance,
                       std::pow(kBorrowedDistanceError * nearest.inverse_distance, 2)},
                      *sighting});
  }
  const auto rough = EstimateAbsolutePose(ranged, {}, kThreshold, random);
  if (!rough || rough->score.inliers < kMinInliers) return std::nullopt;
  const auto fit = RefinePose(ranged, rough->model, {.robust_scale = 1.5, .max_error = 4});
  return fit ? fit->world_from_camera : rough->model;
}

}  // namespace reckon
