#pragma once

#include <functional>
#include <optional>

#include "reckon/core/tracking/single_camera_front_end.h"

namespace reckon {

// A frame's pose, with the matches that it was fitted to.
struct Located {
  FoundLandmarks found;
  PoseFit fit;
};

// Finds one camera's frame in a map, with more effort the less it succeeds, and keeps the best
// result. It lives for one frame, and its arguments must outlive it.
class FrameLocator {
 public:
  // A pipeline's own way from matches and a guess to a pose.
  using Solver = std::function<std::optional<Located>(FoundLandmarks, const Rigid&)>;

  FrameLocator(const SingleCameraFrontEnd& front_end, const LocalMap& map, Solver solver)
      : front_end_(front_end), map_(map), solver_(std::move(solver)) {}

  // Follows the tracks from a guess and solves. That pose then guides a search for the rest.
  void Try(const Rigid& guess) { Try(guess, front_end_.Find(map_, guess)); }
  void Try(const Rigid& guess, FoundLandmarks found);

  // Unless it is convinced already, tries a guess from descriptors.
  void TryWidely(Random& random);

  // Whether so many of the tracks agree that no other pose could do much better.
  bool convinced() const;

  // Of the best attempt, even if that is too thin to be a result.
  int matched() const { return matched_; }
  int inliers() const { return best_ ? best_->fit.inliers : 0; }

  // Empty unless at least `min_inliers`, and a fair share of the matches, agree beyond doubt.
  std::optional<Located> Take(int min_inliers);

 private:
  const SingleCameraFrontEnd& front_end_;
  const LocalMap& map_;
  const Solver solver_;
  std::optional<Located> best_;
  int matched_ = 0;
};

}  // namespace reckon
