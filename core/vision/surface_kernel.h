#pragma once

#include <array>
#include <vector>

namespace reckon {

// The cells of an ideal pinhole camera, about whose middle the optical axis need not lie.
struct GridShape {
  int width = 0;
  int height = 0;
  float focal = 1;
  float cx = 0;
  float cy = 0;
};

// A point and its unit normal for each cell, row by row, a column for each coordinate. A cell
// without a surface is all zero.
struct SurfaceColumns {
  // Columns are padded with zeros to a multiple of this.
  static constexpr int kPadding = 16;

  std::array<std::vector<float>, 3> points;
  std::array<std::vector<float>, 3> normals;
  // Of the point's depth.
  std::vector<float> sigmas;
};

// How far apart two surfaces may be and still count as one.
struct SurfaceTolerance {
  // Multiplies the sigmas.
  float noise = 1;
  // Widens them by this share of the depth, while the pose is rough.
  float reach = 0;
  float min_normal_cosine = 0.8F;
};

// Sums over the cells of the moving grid, each with the weight w of its point-to-plane error r.
// With the point p and the normal n in that grid's frame, J is (p x n, n).
struct SurfaceSums {
  // The lower triangle of w J J^T row by row, and w J r.
  std::array<float, 21> hessian{};
  std::array<float, 6> gradient{};
  // The lower triangle of w (p, 1) (p, 1)^T.
  std::array<float, 10> moments{};
  // w times one minus the cosine between the two normals.
  float normal_error = 0;
  // Cells that fall on a surface, that lie within three sigmas of it, and within one.
  int overlapping = 0;
  int agreeing = 0;
  int close = 0;
};

// Pairs each cell of `moving` with the one of `fixed` that it falls on. `fixed_from_moving` is a
// row-major 3x4 matrix.
SurfaceSums SumSurfaceErrors(const GridShape& shape, const SurfaceColumns& fixed,
                             const SurfaceColumns& moving,
                             const std::array<float, 12>& fixed_from_moving,
                             const SurfaceTolerance& tolerance);

}  // namespace reckon
