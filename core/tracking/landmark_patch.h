#pragma once

#include <memory>
#include <optional>

#include "reckon/core/base/prefetch.h"
#include "reckon/core/geometry/sighting.h"
#include "reckon/core/vision/patch_search.h"

namespace reckon {

// A landmark's appearance at three scales, and how it lay in the world when last seen. That
// predicts its warp in any other view. The coarse patches outlast blur, and can be looked for
// further afield. Placements and shifts are in pixels of the full-size image.
struct LandmarkPatch {
  static constexpr int kLevels = 3;

  // Apart, and never null: lists of tracks are walked and thinned in every frame.
  std::unique_ptr<AffinePatch> patch = std::make_unique<AffinePatch>();
  // What a step of one patch pixel spans in the world, on the scale of Landmark::SeenFrom.
  Matrix32 surface = Matrix32::Zero();
  // Of the pyramid's next levels, as far as they fit into the image.
  std::vector<AffinePatch::Source> coarse;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(*patch, surface, coarse);
    archive.Require(coarse.size() < kLevels);
  }

  // Empty too near the edge of the image.
  static std::optional<LandmarkPatch> Cut(const Pyramid& image, const Vector2& pixel);

  // For a caller that will align it soon.
  void Prefetch() const { reckon::Prefetch(*patch); }

  // Where a camera should see it. Empty outside the camera's model.
  std::optional<PatchPlacement> Predict(const Landmark& landmark, const Camera& camera,
                                        const Rigid& world_from_camera) const;

  // Aligns one level's patch. Empty unless it correlates by `min_correlation`, less what the
  // image's noise takes away.
  std::optional<PatchMatch> Align(const Pyramid& image, const PatchPlacement& guess, int level,
                                  double max_shift, double min_correlation) const;

  // The match of the finest coarse patch that fits.
  std::optional<PatchMatch> AlignCoarsely(const Pyramid& image, const PatchPlacement& guess) const;

  // Scans a band with a patch that is coarse enough for its size, and refines the best place.
  std::optional<PatchMatch> Search(const Pyramid& image, const Matrix2& linear,
                                   const SearchBand& band) const;

  // Whether the image there is much more blurred than the patch, or much less.
  bool DiffersInBlur(const Pyramid& image, const PatchPlacement& placement) const;

  // Remembers that it was seen with the warp `linear`.
  void Seen(const Matrix2& linear, const Landmark& landmark, const Camera& camera,
            const Rigid& world_from_camera);

  // The same, after cutting new patches at the match if the old ones have changed too much to last.
  void SeenIn(const Pyramid& image, const PatchMatch& match, const Landmark& landmark,
              const Camera& camera, const Rigid& world_from_camera);
};

}  // namespace reckon
