#pragma once

#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/pipelines/flow/flow_kernels.h"

namespace reckon::flow {

Image<float> Transposed(const Image<float>& image);

// One row of cells, or with `transposed` one column, as pixels of the flow grid.
PixelLine LineOfCells(int index, int count, bool transposed);

// Improves each cell's inverse depth: tries `proposal`, random values and small changes, and
// propagates the best along columns and rows in both directions. `rigidness` has a map for each
// flow.
void SearchDepths(const ResidualModel& model, const std::vector<WindowFlow>& flows,
                  std::vector<Image<float>> rigidness, const Image<float>& proposal,
                  Image<float>& inverse_depth, Random& random);

}  // namespace reckon::flow
