#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "reckon/core/base/image.h"

// The per-pixel loops. Lengths in the image are pixels of the ideal pinhole grid that flows are
// stored on.
namespace reckon::flow {

// Two 16-bit components, u in the low half, so that one load fetches a vector.
using PackedFlow = Image<int32_t>;
inline constexpr float kStepsPerPixel = 128;
inline constexpr int32_t kInvalidFlow = INT32_MIN;

// The density of a squared end-point error x, for an observed flow of magnitude m.
struct ResidualModel {
  // The median of x is exp(log_scale + log_scale_slope * m), and the Fisk shape is shape +
  // shape_slope * m.
  float log_scale, log_scale_slope, shape, shape_slope;
  float min_magnitude, max_magnitude;
  // An error of this share of m is as likely an outlier's as an inlier's.
  float outlier_ratio;
  // A Gaussian error with the same median in place of Fisk's; the likelihood as the score in place
  // of the inlier share.
  bool gaussian, maximum_likelihood;
};

// One flow of the window, with the way there from the reference frame.
struct WindowFlow {
  const PackedFlow* flow;
  // Row-major 3x4 matrices from (x, y, 1, inverse depth) of the reference frame to homogeneous
  // pixels, in the frames that the flow leads from and to.
  std::array<float, 12> from;
  std::array<float, 12> to;
};

// `count` pixels from (x, y) in steps of (dx, dy). Arrays that go with it must have room for whole
// vectors.
struct PixelLine {
  float x, y, dx, dy;
  int count;
};

// The probability that each pixel is rigid in one flow, given its inverse depth; 0.5 where it has
// no flow.
void Rigidness(const ResidualModel& model, const WindowFlow& flow, const PixelLine& line,
               const float* inverse_depths, float* rigidness);

// Scores the candidates under the rigidness of each flow. Where one beats `scores`, it replaces
// both that and the inverse depth.
void TryDepths(const ResidualModel& model, std::span<const WindowFlow> flows,
               std::span<const float* const> rigidness, const PixelLine& line,
               const float* candidates, float* inverse_depths, float* scores);

// The forward-backward posterior down each column, where a pixel is as its neighbour with
// probability `stay`.
void SmoothColumns(float stay, Image<float>& rigidness);

}  // namespace reckon::flow
