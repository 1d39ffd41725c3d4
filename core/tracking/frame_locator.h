#pragma once

#include <functional>
#include <optional>

#include "reckon/core/tracking/tracker.h"

namespace reckon {

// Shares of the weight of the tracks that should be in view. With the first no other pose could do
// much better. The second is the least for any pose: a guided search finds something in any image,
// above all along kerbs and under blur, and up to an eighth after a cut to another scene.
inline constexpr double kConvincingShare = 0.4;
inline constexpr double kMinSupportShare = 0.2;

// Finds one camera's frame in a map, with more effort the less it succeeds, and keeps the best
// result. It lives for one frame, and its arguments must outlive it.
class FrameLocator {
 public:
  // A pipeline's own way from matches and a guess to a pose.
  using Solver = std::function<std::optional<Located>(FoundLandmarks, const Rigid&)>;

  FrameLocator(Tracker& tracker, const LocalMap& map, Solver solver)
      : tracker_(tracker), map_(map), solver_(std::move(solver)) {}

  // Follows the tracks from a guess and solves. That pose then guides a search for the rest.
  void Try(const Rigid& guess) { Try(guess, tracker_.Find(map_, guess)); }
  void Try(const Rigid& guess, FoundLandmarks found);

  // Unless it is convinced already, tries a guess from descriptors.
  void TryWidely(Random& random);

  // Whether so many of the tracks agree that no other pose could do much better.
  bool convinced() const;

  // Empty unless at least `min_inliers`, and a fair share of the matches, agree by their own
  // patches. The counts are of the best attempt, even if that is too thin to be a result.
  std::optional<Located> Take(int min_inliers, TrackCounts& counts);

 private:
  Tracker& tracker_;
  const LocalMap& map_;
  const Solver solver_;
  std::optional<Located> best_;
  int matched_ = 0;
};

}  // namespace reckon
