#pragma once

#include <vector>

#include "reckon/tests/support/drive.h"

namespace reckon::testing {

// A rendered drive as exact flow plus noise of the paper's Fisk model, through the flow pipeline.
struct FlowDrive {
  FlowDrive(bool with_lorry, const FlowOptions& options);

  // Over the static scene's cells whose rigidness is in this range, in percent.
  double MedianDepthErrorPct(double above = 0.5, double up_to = 1) const;

  Route route;
  SimulatedRig simulated;
  // With depth and rigidness.
  std::vector<Estimate> estimates;
};

// A truth image's value at a cell of a map.
template <typename T>
T AtCell(const Image<T>& truth, const Image<float>& map, int x, int y) {
  return truth.at((2 * x + 1) * truth.width() / (2 * map.width()),
                  (2 * y + 1) * truth.height() / (2 * map.height()));
}

}  // namespace reckon::testing
