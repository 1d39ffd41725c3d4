#pragma once

#include <optional>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/vision/conditioning.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

class Archive;

// Learns which parts of the image move with the camera, such as a car's hood or a caption. It
// averages views between which the scene has moved: the scene's edges then cancel, and theirs do
// not. It needs no pose, so a pose that they have captured cannot mislead it.
class StillRegions {
 public:
  StillRegions(int width, int height);

  // Looks at the next frame. True if the regions may have changed.
  bool Update(const GrayImage& image, const ImageQuality& quality);

  void ExcludeFrom(Mask& mask) const;

  // Says where they are, once that is sure.
  std::optional<Warning> Describe() const;

  void Persist(Archive& archive);

 private:
  // How the middle of the view compares with the reference, in shares of its textured cells.
  struct Change {
    double still = 0;
    double nudged = 0;
    double moved = 0;
    // In the third of the width where it is least.
    double least_moved = 0;
  };

  Change Compare(const GrayImage& view, const Image<float>& products, double noise) const;
  bool CameraHasMoved(const Change& change);
  void LearnReference(double noise);
  bool IsCentral(int column, int row) const;

  // Image pixels for each pixel of a view, and the size of a view in cells.
  int shrink_;
  int columns_;
  int rows_;
  // Rows of the image above the first cell: captions and hoods hug the bottom.
  int top_;

  // The last view that was learned from, and its gradients' products.
  GrayImage reference_;
  Image<float> reference_products_;
  // In 256ths of a grey level.
  Image<uint16_t> mean_view_;
  // For each cell, the mean sums of the gradients' products xx, xy and yy.
  Image<float> mean_products_;
  // The sum of the views' squared weights in those means.
  double squared_weights_ = 1;
  int views_ = 0;
  int frames_to_skip_ = 0;
  // Counts down while the camera is thought to stand with something crossing in front.
  int standing_ = 0;
  double last_moved_ = 0;
  GrayImage still_;
};

}  // namespace reckon
