#include "reckon/core/tracking/frame_locator.h"

#include <algorithm>
#include <utility>

#include "reckon/core/tracking/pose_selection.h"

namespace reckon {
namespace {

constexpr int kConvincingInliers = 40;
constexpr double kMinShareOfMatches = 0.3;
constexpr double kMinProvenShare = 0.7;
// A search that adds many matches may have started from a poor pose, and is then repeated.
constexpr int kMaxSearches = 3;
constexpr double kLargeGain = 1.5;

// Along an epipolar line something will always look a little like the last frame's patch, so only
// matches with the landmark's own patch count as proof.
int CountProven(const Located& located) {
  const FoundLandmarks& found = located.found;
  int proven = 0;
  for (size_t i = 0; i < found.matches.size(); ++i)
    proven +=
        located.fit.is_inlier[i] && (found.patches.empty() || found.patches[i].correlation > 0) ? 1
                                                                                                : 0;
  return proven;
}

double ProvenSupport(const LocalMap& map, const Located& located) {
  return SupportOf(map, located.found, located.fit) * CountProven(located) / located.fit.inliers;
}

}  // namespace

void FrameLocator::Try(const Rigid& guess, FoundLandmarks found) {
  matched_ = std::max(matched_, static_cast<int>(found.matches.size()));
  std::optional<Located> located = solver_(std::move(found), guess);
  for (int search = 0; located && search < kMaxSearches; ++search) {
    std::optional<FoundLandmarks> more = tracker_.FindMore(map_, located->found, located->fit);
    if (!more) break;
    std::optional<Located> again = solver_(*std::move(more), located->fit.world_from_camera);
    if (!again) break;
    const bool gained_much = again->fit.inliers >= kLargeGain * located->fit.inliers;
    located = std::move(again);
    if (!gained_much) break;
  }
  if (!located || (best_ && ProvenSupport(map_, *best_) >= ProvenSupport(map_, *located))) return;
  best_ = std::move(located);
  matched_ = static_cast<int>(best_->found.matches.size());
}

void FrameLocator::TryWidely(Random& random) {
  if (convinced()) return;
  if (const std::optional<Rigid> guess = tracker_.GuessWidely(map_, random)) Try(*guess);
}

bool FrameLocator::convinced() const {
  return best_ &&
         SupportOf(map_, best_->found, best_->fit) >= kConvincingShare * best_->found.sought &&
         CountProven(*best_) >= std::min(kConvincingInliers, tracker_.track_count() / 2);
}

std::optional<Located> FrameLocator::Take(int min_inliers, TrackCounts& counts) {
  counts.matched = matched_;
  counts.inliers = best_ ? best_->fit.inliers : 0;
  if (counts.inliers < std::max<double>(min_inliers, kMinShareOfMatches * matched_) ||
      CountProven(*best_) < kMinProvenShare * min_inliers ||
      ProvenSupport(map_, *best_) < kMinSupportShare * best_->found.sought)
    return std::nullopt;
  return std::exchange(best_, std::nullopt);
}

}  // namespace reckon
