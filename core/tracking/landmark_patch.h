#pragma once

#include <optional>

#include "reckon/core/geometry/sighting.h"
#include "reckon/core/vision/affine_patch.h"

namespace reckon {

// A landmark's appearance, and how it lay in the world when last seen. That predicts its warp in
// any other view.
struct LandmarkPatch {
  AffinePatch patch;
  // What a step of one patch pixel spans in the world, on the scale of Landmark::SeenFrom.
  Matrix32 surface = Matrix32::Zero();

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(patch, surface);
  }

  // Where a camera should see it. Empty outside the camera's model.
  std::optional<PatchPlacement> Predict(const Landmark& landmark, const Camera& camera,
                                        const Rigid& world_from_camera) const;

  // Remembers that it was seen with the warp `linear`.
  void Seen(const Matrix2& linear, const Landmark& landmark, const Camera& camera,
            const Rigid& world_from_camera);

  // The same, after cutting a new patch at the match if the old one has changed too much to last.
  void SeenIn(const GrayImage& image, const PatchMatch& match, const Landmark& landmark,
              const Camera& camera, const Rigid& world_from_camera);
};

}  // namespace reckon
