#pragma once

#include <optional>
#include <vector>

#include "reckon/core/base/image.h"

namespace reckon {

// Tells whether depth maps are registered to their images. An object's outline is an edge in both,
// so the depth's edges should meet the image's best where they are, and not shifted or zoomed.
class DepthRegistration {
 public:
  // Where the depth's edges would fit, along one axis of the image.
  struct Offset {
    bool is_vertical = false;
    // As a share of the image's width.
    double shift = 0;
    double zoom = 1;
  };

  DepthRegistration();

  void Add(const GrayImage& image, const Image<float>& depth);

  // Empty while the depth fits, and while there are too few edges to tell.
  std::optional<Offset> Misfit() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    const size_t size = axes_[0].contrasts.size();
    for (Axis& axis : axes_) {
      archive(axis.contrasts, axis.edges);
      archive.Require(axis.contrasts.size() == size);
    }
  }

 private:
  struct Axis {
    // For each zoom and shift, the summed contrast under the edges. Old frames fade.
    std::vector<float> contrasts;
    double edges = 0;
  };

  std::array<Axis, 2> axes_;
};

}  // namespace reckon
