#include "reckon/core/vision/patch_search.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/vision/small_patch_kernel.h"

namespace reckon {
namespace {

using Eigen::Vector2f;
using small_patch::kHalf;
using small_patch::kSide;

// A band is searched on a level where it is no larger than this, in that level's pixels.
constexpr double kMaxHalfWidth = 3.5;
constexpr double kMaxLength = 16;
constexpr int kMaxIterations = 8;

small_patch::Template CutWarped(const GrayImage& image, const Vector2& centre,
                                const Matrix2& inverse) {
  const Eigen::Matrix2f m = inverse.cast<float>();
  small_patch::Template patch;
  small_patch::Cut(image,
                   {static_cast<float>(centre.x()), static_cast<float>(centre.y()), m(0, 0),
                    m(1, 0), m(0, 1), m(1, 1)},
                   patch);
  return patch;
}

bool Fits(const GrayImage& image, const Vector2f& corner) {
  return corner.x() >= 0 && corner.y() >= 0 &&
         corner.x() < static_cast<float>(image.width() - kSide) &&
         corner.y() < static_cast<float>(image.height() - kSide);
}

// The centre of the best whole-pixel match in a band given in this image's pixels.
std::optional<Vector2f> ScanBand(const small_patch::Template& patch, const GrayImage& image,
                                 const SearchBand& band) {
  // These bound the cost where even the coarsest level is too fine.
  constexpr double kMaxSpan = 64;
  constexpr double kMaxReach = 16;
  const Vector2 whole = band.end - band.start;
  const Vector2f span =
      (whole * (kMaxSpan / std::max(whole.cwiseAbs().maxCoeff(), kMaxSpan))).cast<float>();
  const Vector2f start = (((band.start + band.end).cast<float>() - span) / 2).array() - kHalf;
  if (!(start.cwiseAbs().sum() < 1e7F)) return std::nullopt;
  const auto reach = static_cast<float>(std::rint(std::min(band.half_width, kMaxReach)));
  const small_patch::Place best =
      small_patch::Scan(patch, image, {{start.x(), start.y()}, {span.x(), span.y()}, reach + 0.5F});
  if (!(best.score > 0.25F * patch.energy)) return std::nullopt;
  return Eigen::Vector2i(best.x, best.y).cast<float>().array() + kHalf;
}

// Lucas-Kanade with the gain divided out. Moves `centre` only if it succeeds, and returns the
// correlation.
std::optional<float> Descend(const small_patch::Template& patch, const GrayImage& image,
                             float precision, Vector2f& centre) {
  // The damping keeps an edge from sliding along itself.
  const float damping = 0.01F * (patch.xx + patch.yy) + 1;
  Eigen::Matrix2f hessian;
  hessian << patch.xx + damping, patch.xy, patch.xy, patch.yy + damping;
  const Eigen::Matrix2f inverse = hessian.inverse();
  Vector2f corner = centre.array() - kHalf;
  Vector2f last = Vector2f::Zero();
  float correlation = 0;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    if (!Fits(image, corner)) return std::nullopt;
    const small_patch::Products seen = small_patch::Compare(patch, image, corner.x(), corner.y());
    if (!(seen.energy > 10 && patch.energy > 10)) return std::nullopt;
    const float gain = std::sqrt(patch.energy / seen.energy);
    correlation = gain * seen.values / patch.energy;
    Vector2f step =
        inverse * Vector2f(gain * seen.gradient_x - patch.xv, gain * seen.gradient_y - patch.yv);
    if (step.dot(last) < 0) step *= 0.6F;
    corner -= step;
    last = step;
    if (step.squaredNorm() < precision * precision) break;
  }
  if (!((corner.array() + kHalf - centre.array()).matrix().squaredNorm() < 9)) return std::nullopt;
  centre = corner.array() + kHalf;
  return correlation;
}

Matrix2 WhiteningOfMatch(const small_patch::Template& patch, double correlation, double scale) {
  // Errors of neighbouring pixels are correlated, and a plain shift leaves the warp's error in the
  // match.
  constexpr double kErrorCorrelation = 6;
  constexpr double kNoiseFloor = 0.12;
  Matrix2 hessian;
  hessian << patch.xx + 1, patch.xy, patch.xy, patch.yy + 1;
  const double variance =
      kErrorCorrelation * 2 * std::max(0.0, 1 - correlation) * patch.energy / (kSide * kSide);
  return WhiteningOf(variance * hessian.inverse() +
                     kNoiseFloor * kNoiseFloor * Matrix2::Identity()) /
         scale;
}

}  // namespace

std::optional<PatchMatch> SearchPatch(const Pyramid& from, const Vector2& pixel,
                                      const Matrix2& linear, const Pyramid& to,
                                      const SearchBand& band, int last_level) {
  if (!(linear.determinant() > 0.05 && linear.norm() < 10 &&
        band.start.norm() + band.end.norm() < 1e6))
    return std::nullopt;
  const Matrix2 inverse = linear.inverse();
  const double size =
      std::max(band.half_width / kMaxHalfWidth, (band.end - band.start).norm() / kMaxLength);
  int level = last_level;
  while (level + 1 < to.levels() && size > (1 << level)) ++level;
  // Near the edge a coarse patch has no room, so the search moves to a finer level.
  const auto has_room = [&](const Vector2& at) {
    return Fits(to.level(level), (at / (1 << level)).cast<float>().array() - kHalf);
  };
  for (int moves = 0; moves < 2 && level > last_level && !has_room((band.start + band.end) / 2);
       ++moves)
    --level;

  std::optional<Vector2f> centre;
  for (;; --level) {
    const double scale = 1 << level;
    const small_patch::Template patch = CutWarped(from.level(level), pixel / scale, inverse);
    if (!centre)
      centre = ScanBand(patch, to.level(level),
                        {band.start / scale, band.end / scale, band.half_width / scale});
    if (!centre) return std::nullopt;
    const std::optional<float> correlation =
        Descend(patch, to.level(level), level == last_level ? 0.03F : 0.1F, *centre);
    if (level == last_level) {
      if (!correlation) return std::nullopt;
      return PatchMatch{{scale * centre->cast<double>(), linear},
                        *correlation,
                        WhiteningOfMatch(patch, *correlation, scale),
                        level};
    }
    *centre *= 2;
  }
}

std::optional<Vector2> SearchStoredPatch(const AffinePatch::Source& stored, const Matrix2& linear,
                                         const GrayImage& image, const SearchBand& band) {
  if (!(linear.determinant() > 0.3 && linear.norm() < 3 &&
        (band.end - band.start).norm() < 4 * kMaxLength))
    return std::nullopt;
  GrayImage pixels(AffinePatch::kStoredSide, AffinePatch::kStoredSide);
  std::ranges::copy(stored.pixels, pixels.row(0));
  const Vector2 point = stored.offset.array() + (AffinePatch::kStoredSide - 1) / 2.0;
  const auto found = ScanBand(CutWarped(pixels, point, linear.inverse()), image, band);
  if (!found) return std::nullopt;
  return found->cast<double>();
}

}  // namespace reckon
