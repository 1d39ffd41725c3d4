#pragma once

#include <vector>

#include "reckon/core/solvers/lens_bundle.h"

namespace reckon {

// Picks, from a stream of frames, short runs of views that are far enough apart to show a lens.
class LensViews {
 public:
  // Returns a run when this frame completes it or breaks with it, and otherwise nothing.
  std::vector<LensView> Add(const LensView& frame, int image_width);

  // The next frame has nothing to do with the last.
  void Clear() { views_.clear(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(views_);
    archive.Require(views_.size() < kViews);
  }

 private:
  static constexpr size_t kViews = 7;

  std::vector<LensView> views_;
};

// The logarithm of how much the image grows without parallax during a run: in a zoom, or on the way
// to a wall.
double MagnificationOf(std::span<const LensView> run);

}  // namespace reckon
