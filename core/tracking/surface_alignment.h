#pragma once

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/vision/surface_grid.h"

namespace reckon {

// How two views' surfaces lie to each other at a pose.
struct SurfaceComparison {
  // Of the point-to-plane errors, with nothing in the directions that the shape leaves free.
  PoseTerms terms;
  // Shares of the cells: of the moving view's, those that fall on the fixed one; of these, those
  // that agree with it; and of these, those within one sigma.
  double overlap = 0;
  double agreement = 0;
  double closeness = 0;
  // The cells that agree, as the independent measurements that they are worth.
  double support = 0;
};

SurfaceComparison CompareSurfaces(const GridShape& shape, const Surfaces& fixed,
                                  const Surfaces& moving, const Rigid& fixed_from_moving,
                                  const SurfaceTolerance& tolerance);

}  // namespace reckon
