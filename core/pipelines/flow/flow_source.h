#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/camera.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/vision/dense_flow.h"
#include "reckon/core/vision/flow_image.h"
#include "reckon/core/vision/mask.h"
#include "reckon/core/vision/shi_tomasi.h"

namespace reckon::flow {

// A frame's flow, which the client sent or which is computed from its images.
class FlowSource {
 public:
  // The camera and the mask must outlive it.
  FlowSource(const Camera& camera, const Mask& mask) : camera_(camera), mask_(mask) {}

  // Takes the flow out of `frame`, and leaves its images.
  void Load(Frame& frame);
  // For a frame that got no pose: the next flow leads from the one before.
  void Retract() {
    image_ = last_image_;
    corners_ = last_corners_;
  }
  void Clear() {
    last_image_ = image_ = {};
    corners_.reset();
  }
  bool is_built_in() const { return !image_.empty(); }
  // For images only: whether flow from this one could be measured.
  bool HasTexture();

  // Empty for the first frame.
  std::optional<FlowField> Flow();

  // Pixels of the previous frame whose flow is worth measuring a pose on: its corners, or else a
  // grid.
  std::vector<Vector2> SamplePixels();

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(image_);
    archive.Require(image_.empty() || std::pair(image_.width(), image_.height()) == reduced_size());
  }

 private:
  // An image's corners, once they have been asked for.
  using Detected = std::optional<std::vector<ScoredPixel>>;

  std::vector<Vector2> Corners(const GrayImage& image, Detected& detected);
  void InvalidateBorder(FlowField& flow) const;
  std::pair<int, int> reduced_size() const {
    return FlowImageSize(camera_.width(), camera_.height());
  }

  const Camera& camera_;
  const Mask& mask_;
  GrayImage image_;

  GrayImage last_image_;
  Detected corners_;
  Detected last_corners_;
  std::optional<FlowField> given_;
  DenseFlow dense_flow_;
  ShiTomasiDetector detector_;
};

}  // namespace reckon::flow
