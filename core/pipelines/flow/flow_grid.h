#pragma once

#include <optional>

#include "reckon/core/geometry/camera.h"
#include "reckon/core/pipelines/flow/flow_kernels.h"
#include "reckon/core/vision/mask.h"

namespace reckon::flow {

// Where a flow field of any resolution takes a camera's pixel. Empty where it is invalid.
std::optional<Vector2> FollowFlow(const FlowField& flow, const Camera& camera,
                                  const Vector2& pixel);

// The ideal pinhole grid that flows are stored on, whatever the camera's model. Depths and
// rigidness have a cell for every second pixel of it.
class FlowGrid {
 public:
  static constexpr int kCellSize = 2;

  FlowGrid(const Camera& camera, const Mask& mask, int cells);

  int columns() const { return width_ / kCellSize; }
  int rows() const { return height_ / kCellSize; }
  // Grid pixels for each of the camera's.
  double scale() const { return scale_; }
  // From directions to homogeneous grid pixels.
  const Matrix3& intrinsics() const { return intrinsics_; }

  // With z = 1.
  Vector3 RayOfCell(double column, double row) const {
    return inverse_ * Vector3(kCellSize * column, kCellSize * row, 1);
  }
  // Empty outside the cells.
  std::optional<Vector2> CellOf(const Vector3& direction) const;

  PackedFlow Pack(const FlowField& flow) const;

  // Values for each cell, resampled to a grid of the same size over the camera's own image.
  Image<float> OverCameraImage(const Image<float>& cells) const;

 private:
  double scale_;
  int width_;
  int height_;
  Matrix3 intrinsics_;
  Matrix3 inverse_;
  // For each grid pixel, the camera's; and for each pixel of the camera's image at the grid's size,
  // the grid's. NaN where there is none or it is masked.
  FlowField to_camera_;
  FlowField from_camera_;
};

}  // namespace reckon::flow
