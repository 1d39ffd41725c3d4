#include "reckon/core/tracking/coarse_pose.h"

#include <algorithm>

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/solvers/two_view/degeneracy.h"
#include "reckon/core/solvers/two_view/epipolar_kernels.h"

namespace reckon {
namespace {

// As a share of the image's width: what a turn may leave unexplained.
constexpr double kMaxTurnError = 0.005;
constexpr double kCoarseNoisePx = 0.5;
constexpr double kSureHalfWidth = 2;
// A coarse pose is precise if these shares of the tracks that were tried, and of those that were
// found, agree.
constexpr double kSureShareOfTried = 0.4;
constexpr double kSureShareOfFound = 0.8;
// Of them, this many must have a depth that is known to this share, or the shift is anyone's guess.
constexpr int kMinKnownDepths = 10;
constexpr double kCoarseDepthSpread = 0.2;

}  // namespace

std::optional<CoarsePose> FitCoarseRotation(const Camera& camera, const Rigid& guess,
                                            std::span<const CoarseMatch> matches,
                                            int min_agreeing) {
  if (std::ssize(matches) < min_agreeing) return std::nullopt;
  TwoViewMatches shifts(static_cast<int>(matches.size()));
  for (int i = 0; i < shifts.size(); ++i) {
    const auto from = camera.RayOf(matches[i].expected);
    const auto to = camera.RayOf(matches[i].found);
    if (!from || !to) continue;
    shifts.Set(i, 0, *from);
    shifts.Set(i, 1, *to);
  }
  const double limit = kMaxTurnError * camera.width();
  Random random;
  const Matrix3 turn = FitRotation(shifts, std::nullopt, limit, 20, random);
  std::vector<double> errors = SquaredTransferErrors(shifts, turn);
  if (std::ssize(IndicesBelow(errors, limit * limit)) < min_agreeing) return std::nullopt;
  const Rigid turned{guess.rotation * turn.transpose(), guess.translation};
  // What a turn leaves unexplained is parallax, and the near points that show most of it matter
  // most.
  const auto high = errors.begin() + shifts.size() * 85 / 100;
  std::ranges::nth_element(errors, high);
  return CoarsePose{turned, std::clamp(2 * std::sqrt(*high), 2.0, 24.0)};
}

std::optional<CoarsePose> FitCoarsePose(const Camera& camera, const Rigid& turned,
                                        std::span<const CoarseMatch> coarse, int tried) {
  std::vector<LandmarkMatch> matches;
  for (const CoarseMatch& match : coarse) {
    if (const auto sighting =
            Sighting::Of(camera, match.found, Matrix2::Identity() / kCoarseNoisePx))
      matches.push_back({match.landmark, *sighting});
  }
  const std::optional<PoseFit> fit = RefinePose(matches, turned, {.max_error = 3});
  if (!fit || fit->inliers < kSureShareOfTried * tried ||
      fit->inliers < kSureShareOfFound * static_cast<double>(matches.size()))
    return std::nullopt;
  int known = 0;
  for (size_t i = 0; i < matches.size(); ++i)
    known += fit->is_inlier[i] && matches[i].landmark.IsKnownTo(kCoarseDepthSpread) ? 1 : 0;
  if (known < kMinKnownDepths) return std::nullopt;
  return CoarsePose{fit->world_from_camera, kSureHalfWidth, true};
}

}  // namespace reckon
