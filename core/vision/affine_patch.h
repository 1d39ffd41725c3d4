#pragma once

#include <array>
#include <optional>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/rigid.h"
#include "reckon/core/vision/affine_patch_kernel.h"

namespace reckon {

// Where a patch lies in an image: its point is at `pixel`, and a step in the patch is `linear`
// times that step in the image.
struct PatchPlacement {
  Vector2 pixel = Vector2::Zero();
  Matrix2 linear = Matrix2::Identity();
};

// Where a patch was found, and how well it fits there.
struct PatchMatch {
  PatchPlacement placement;
  // Zero-mean normalised cross-correlation, up to 1.
  double correlation = 0;
  // Turns an error of the pixel into one of unit variance, as far as the patch can tell.
  Matrix2 whitening = Matrix2::Identity();
  // Of the pyramid, where the patch was matched. The rest is in full-size pixels all the same.
  int level = 0;
};

// The surroundings of a point as first seen, to be found again under an affine warp and any change
// of gain and brightness. Measuring against the first view keeps a track from drifting.
class AffinePatch {
 public:
  // A ring of pixels around the patch gives its gradients.
  static constexpr int kStoredSide = patch_kernel::kSide + 2;
  // A patch fits this far inside an image.
  static constexpr int kMargin = kStoredSide / 2 + 1;

  // All that a patch is made from.
  struct Source {
    std::array<uint8_t, size_t{kStoredSide} * kStoredSide> pixels{};
    // Of the point from the centre. Patches are cut at whole pixels, since resampling blurs.
    Vector2 offset = Vector2::Zero();

    // Empty too near the edge of the image.
    static std::optional<Source> Cut(const GrayImage& image, const Vector2& pixel);
  };

  AffinePatch() = default;
  explicit AffinePatch(const Source& source);

  static std::optional<AffinePatch> Cut(const GrayImage& image, const Vector2& pixel);

  // Inverse compositional alignment from `guess`, whose linear part is also a prior. Empty if it
  // leaves the image, degenerates or moves more than `max_shift` pixels.
  std::optional<PatchMatch> Align(const GrayImage& image, const PatchPlacement& guess,
                                  double max_shift) const;

  const Source& source() const { return source_; }
  // Of its pixels.
  double variance() const { return energy_ / patch_kernel::kPixels; }

 private:
  using Vector6f = Eigen::Matrix<float, 6, 1>;

  Matrix2 Whitening(const Matrix2& linear, double correlation) const;

  Source source_;
  patch_kernel::Template template_{};
  // The parts of the six geometric columns that gain and brightness explain.
  Vector6f along_values_ = Vector6f::Zero();
  Vector6f along_constant_ = Vector6f::Zero();
  Eigen::Matrix<float, 6, 6> inverse_hessian_ = Eigen::Matrix<float, 6, 6>::Zero();
  float energy_ = 0;
};

}  // namespace reckon
