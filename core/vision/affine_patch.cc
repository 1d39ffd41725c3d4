#include "reckon/core/vision/affine_patch.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "reckon/core/base/small_matrix.h"

namespace reckon {
namespace {

using patch_kernel::kPattern;
using patch_kernel::kPixels;

// Squared grey levels per squared unit of warp: holds the shape where the texture says little.
constexpr float kShapePrior = 12000;
constexpr int kMaxAffineIterations = 10;
constexpr float kConvergedShift = 0.05F;
// Blur and perspective move even a perfect match by about this many pixels.
constexpr double kAffineNoiseFloor = 0.07;
// Neighbouring pixels' errors are correlated, so they count as fewer.
constexpr double kAffineErrorCorrelation = 4;

constexpr auto kRowLengths = [] {
  std::array<int, patch_kernel::kSide> lengths{};
  for (const float y : kPattern.y) ++lengths[static_cast<int>(y + patch_kernel::kRadius)];
  return lengths;
}();

bool FitsInside(const GrayImage& image, const Eigen::Vector2f& centre,
                const Eigen::Matrix2f& linear) {
  const float reach_x = 6 * linear.row(0).norm();
  const float reach_y = 6 * linear.row(1).norm();
  return centre.x() > reach_x && centre.x() + reach_x < static_cast<float>(image.width() - 1) &&
         centre.y() > reach_y && centre.y() + reach_y < static_cast<float>(image.height() - 1);
}

}  // namespace

AffinePatch::AffinePatch(const Source& source) : source_(source) {
  std::array<float, sizeof(source.pixels)> pixels;
  std::ranges::copy(source.pixels, pixels.begin());
  // Unrolled, each row is a loop of a known length, which the compiler vectorises.
#pragma GCC unroll 12
  for (int row = 0, i = 0; row < patch_kernel::kSide; ++row) {
    const int margin = (patch_kernel::kSide - kRowLengths[row]) / 2;
    const float* at = &pixels[(row + 1) * kStoredSide + margin + 1];
    for (int k = 0; k < kRowLengths[row]; ++k, ++i, ++at) {
      template_.values[i] = *at;
      template_.gradient_x[i] = 0.5F * (at[1] - at[-1]);
      template_.gradient_y[i] = 0.5F * (at[kStoredSide] - at[-kStoredSide]);
    }
  }
  const float mean = std::reduce(template_.values.begin(), template_.values.end()) / kPixels;
  for (float& value : template_.values) value -= mean;

  const auto gram = patch_kernel::Gram(template_);
  energy_ = std::max(gram[6][6], 1.0F);
  Matrix6 hessian;
  for (int a = 0; a < 6; ++a) {
    along_values_[a] = gram[a][6] / energy_;
    along_constant_[a] = gram[a][7] / kPixels;
    for (int b = 0; b < 6; ++b) {
      hessian(a, b) = gram[a][b] - along_values_[a] * gram[b][6] - along_constant_[a] * gram[b][7];
    }
    hessian(a, a) += a < 2 ? 1 : kShapePrior;
  }
  if (InvertPositiveDefinite(hessian)) inverse_hessian_ = hessian.cast<float>();
}

std::optional<AffinePatch> AffinePatch::Cut(const GrayImage& image, const Vector2& pixel) {
  const std::optional<Source> source = Source::Cut(image, pixel);
  if (!source) return std::nullopt;
  return AffinePatch(*source);
}

std::optional<AffinePatch::Source> AffinePatch::Source::Cut(const GrayImage& image,
                                                            const Vector2& pixel) {
  if (!(pixel.x() >= kMargin && pixel.y() >= kMargin && pixel.x() < image.width() - kMargin &&
        pixel.y() < image.height() - kMargin)) {
    return std::nullopt;
  }
  const int x = static_cast<int>(pixel.x());
  const int y = static_cast<int>(pixel.y());
  Source source;
  source.offset = pixel - Vector2(x + 0.5, y + 0.5);
  constexpr int kBefore = kStoredSide / 2 - 1;
  for (int row = 0; row < kStoredSide; ++row) {
    std::memcpy(&source.pixels[static_cast<size_t>(row) * kStoredSide],
                &image.at(x - kBefore, y - kBefore + row), kStoredSide);
  }
  return source;
}

std::optional<PatchMatch> AffinePatch::Align(const GrayImage& image, const PatchPlacement& guess,
                                             double max_shift) const {
  Eigen::Matrix2f linear = guess.linear.cast<float>();
  if (!(linear.determinant() > 0.05F) || inverse_hessian_(0, 0) == 0) return std::nullopt;
  const Eigen::Matrix2f prior_inverse = linear.inverse();
  const Eigen::Vector2f start = (guess.pixel - guess.linear * source_.offset).cast<float>();
  Eigen::Vector2f centre = start;
  float correlation = 0;
  Eigen::Vector2f last_shift = Eigen::Vector2f::Zero();
  for (int iteration = 0; iteration < kMaxAffineIterations; ++iteration) {
    if (!FitsInside(image, centre, linear)) return std::nullopt;
    const auto sums = patch_kernel::Correlate(
        template_, image,
        {centre.x(), centre.y(), linear(0, 0), linear(1, 0), linear(0, 1), linear(1, 1)});
    const float energy = sums[8] - sums[7] * sums[7] / kPixels;
    if (!(energy > kPixels)) return std::nullopt;
    correlation = sums[6] / std::sqrt(energy * energy_);
    // Gain and brightness are projected out of the Jacobian, so only the warp is solved for.
    Vector6f gradient =
        std::sqrt(energy_ / energy) * (Eigen::Map<const Vector6f>(sums.data()) -
                                       along_values_ * sums[6] - along_constant_ * sums[7]);
    const Eigen::Matrix2f deviation = prior_inverse * linear - Eigen::Matrix2f::Identity();
    gradient.tail<4>() += kShapePrior * Eigen::Map<const Eigen::Vector4f>(deviation.data());
    Vector6f step = inverse_hessian_ * gradient;
    // Central differences understate sharp edges, so full steps would swing back and forth.
    if (step.head<2>().dot(last_shift) < 0) step *= 0.6F;
    last_shift = step.head<2>();
    const Eigen::Matrix2f undo =
        (Eigen::Matrix2f::Identity() + Eigen::Map<const Eigen::Matrix2f>(&step[2])).inverse();
    linear = linear * undo;
    centre -= linear * last_shift;
    if (!((centre - start).squaredNorm() <= max_shift * max_shift)) return std::nullopt;
    if (last_shift.squaredNorm() < kConvergedShift * kConvergedShift) break;
  }
  if (!((prior_inverse * linear - Eigen::Matrix2f::Identity()).norm() < 0.6F)) return std::nullopt;
  PatchMatch match;
  match.placement.linear = linear.cast<double>();
  match.placement.pixel = centre.cast<double>() + match.placement.linear * source_.offset;
  match.correlation = correlation;
  match.whitening = Whitening(match.placement.linear, correlation);
  return match;
}

Matrix2 AffinePatch::Whitening(const Matrix2& linear, double correlation) const {
  const double residual_variance = 2 * std::max(0.0, 1 - correlation) * energy_ / kPixels;
  const Matrix2 covariance = kAffineErrorCorrelation * residual_variance * linear *
                                 inverse_hessian_.topLeftCorner<2, 2>().cast<double>() *
                                 linear.transpose() +
                             kAffineNoiseFloor * kAffineNoiseFloor * Matrix2::Identity();
  return WhiteningOf(covariance);
}

}  // namespace reckon
