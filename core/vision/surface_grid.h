#pragma once

#include <vector>

#include "reckon/core/vision/depth_map.h"
#include "reckon/core/vision/mask.h"
#include "reckon/core/vision/surface_kernel.h"

namespace reckon {

// The smooth surfaces of one depth map, on a coarse grid.
struct Surfaces {
  // All that needs storing: the rest follows from it.
  Image<float> depths;
  SurfaceColumns columns;
  // The cells that have a surface.
  int count = 0;
};

// Takes a camera's depth maps to the few thousand cells of an ideal pinhole, so that aligning them
// needs no lens model. Immutable.
class SurfaceGrid {
 public:
  explicit SurfaceGrid(const Camera& camera);

  const GridShape& shape() const { return shape_; }

  // Each cell's mean depth; zero where it is masked, unknown in part, or holds an edge.
  Image<float> Sample(const DepthMap& depth, const Mask& mask) const;

  // `depths` has the grid's size.
  Surfaces SurfacesOf(Image<float> depths) const;

 private:
  GridShape shape_;
  // In the camera's image, four in each cell. The first is negative if one lies outside.
  std::vector<std::array<Eigen::Vector2f, 4>> taps_;
};

}  // namespace reckon
