#pragma once

#include <optional>

#include "reckon/core/vision/affine_patch.h"
#include "reckon/core/vision/pyramid.h"

namespace reckon {

// The pixels within `half_width` of a segment, such as a piece of an epipolar line.
struct SearchBand {
  Vector2 start = Vector2::Zero();
  Vector2 end = Vector2::Zero();
  double half_width = 0;
};

// Finds the point at `pixel` of `from` in `to`, where its surroundings are warped by `linear`.
// Warped 8x8 patches search the band on the finest level where it is small, and Lucas-Kanade steps
// refine the match down to `last_level`.
std::optional<PatchMatch> SearchPatch(const Pyramid& from, const Vector2& pixel,
                                      const Matrix2& linear, const Pyramid& to,
                                      const SearchBand& band, int last_level = 0);

// The same for a stored patch, in one image alone and to a whole pixel. Empty for a band longer
// than a few dozen pixels.
std::optional<Vector2> SearchStoredPatch(const AffinePatch::Source& stored, const Matrix2& linear,
                                         const GrayImage& image, const SearchBand& band);

}  // namespace reckon
