#include "reckon/core/pipelines/flow/depth_search.h"

#include <algorithm>
#include <numeric>

#include "reckon/core/pipelines/flow/flow_grid.h"

namespace reckon::flow {

Image<float> Transposed(const Image<float>& image) {
  Image<float> transposed(image.height(), image.width());
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) transposed.at(y, x) = image.at(x, y);
  }
  return transposed;
}

PixelLine LineOfCells(int index, int count, bool transposed) {
  constexpr float kStep = FlowGrid::kCellSize;
  const float offset = kStep * static_cast<float>(index);
  return transposed ? PixelLine{offset, 0, 0, kStep, count} : PixelLine{0, offset, kStep, 0, count};
}

void SearchDepths(const ResidualModel& model, const std::vector<WindowFlow>& flows,
                  std::vector<Image<float>> rigidness, const Image<float>& proposal,
                  Image<float>& inverse_depth, Random& random) {
  Image<float> scores(inverse_depth.width(), inverse_depth.height(), -1e30F);
  std::vector<const float*> weights(flows.size());
  bool transposed = false;
  const auto try_row = [&](int y, const float* candidates) {
    for (size_t k = 0; k < flows.size(); ++k) weights[k] = rigidness[k].row(y);
    TryDepths(model, flows, weights, LineOfCells(y, scores.width(), transposed), candidates,
              inverse_depth.row(y), scores.row(y));
  };
  Image<float> drawn(scores.width(), 1);
  const auto try_drawn = [&](int y, const auto& draw) {
    for (int x = 0; x < drawn.width(); ++x)
      drawn.at(x, 0) = draw(inverse_depth.at(x, y), static_cast<float>(random.Uniform(-1, 1)));
    try_row(y, drawn.row(0));
  };
  const float typical = std::reduce(proposal.pixels().begin(), proposal.pixels().end()) /
                        static_cast<float>(proposal.size());

  for (int y = 0; y < scores.height(); ++y) {
    try_row(y, inverse_depth.row(y));
    try_row(y, proposal.row(y));
    try_drawn(y,
              [typical](float /*value*/, float chance) { return 4 * typical * chance * chance; });
  }
  // Rows run along the vectors, so columns propagate first, and rows once the maps are transposed.
  for (int pass = 0; pass < 2; ++pass) {
    // One way is enough, since the next frame's search goes on from this one's.
    const bool forward = random.Below(2) == 1;
    for (int n = 1; n < scores.height(); ++n) {
      const int y = forward ? n : scores.height() - 1 - n;
      try_row(y, inverse_depth.row(forward ? y - 1 : y + 1));
    }
    transposed = !transposed;
    for (Image<float>* map : {&inverse_depth, &scores}) *map = Transposed(*map);
    for (Image<float>& map : rigidness) map = Transposed(map);
  }
  for (int y = 0; y < scores.height(); ++y) {
    for (const float reach : {0.06F, 0.015F})
      try_drawn(y, [reach](float value, float chance) { return value * (1 + reach * chance); });
  }
}

}  // namespace reckon::flow
