#include "reckon/core/tracking/corner_picker.h"

#include <cmath>

#include "reckon/core/vision/affine_patch.h"
#include "reckon/core/vision/even_spread.h"
#include "reckon/core/vision/spacing_grid.h"

namespace reckon {
namespace {

// Tracks that lie closer together than this start from corners of the full-size image.
constexpr double kDenseSpacingPx = 9;
// In the half-size image: above what JPEG leaves on a bare wall, and what noise gives for each unit
// of its variance.
constexpr double kMinCornerScore = 0.4;
constexpr double kCornerScorePerNoise = 0.08;

}  // namespace

CornerPicker::CornerPicker(int width, int height, const Mask& mask, int target_tracks)
    : mask_(mask),
      target_tracks_(target_tracks),
      spacing_px_(1.15 * SpacingGrid::RadiusFor(width, height, target_tracks)) {}

std::vector<Vector2> CornerPicker::Corners(const Pyramid& image) {
  const int level = spacing_px_ < kDenseSpacingPx || image.levels() < 2 ? 0 : 1;
  const double threshold =
      kMinCornerScore + kCornerScorePerNoise * std::pow(image.quality().noise, 2);
  std::vector<Vector2> pixels;
  for (const ScoredPixel& corner : detector_.Detect(
           image.level(level), static_cast<int>(spacing_px_ / (1.5 * (1 << level))) + 1,
           (AffinePatch::kMargin >> level) + 1, static_cast<float>(threshold))) {
    if (mask_.Allows(corner.pixel * (1 << level))) pixels.emplace_back(corner.pixel * (1 << level));
  }
  return pixels;
}

// Spacing leaves about a third of them.
int CornerPicker::Count(const Pyramid& image) {
  return image.quality().blank ? 0 : static_cast<int>(Corners(image).size()) / 3;
}

void CornerPicker::Pick(const Pyramid& image, std::span<const Vector2> taken, double share,
                        const PixelTest& prefers, const PixelTest& start) {
  const GrayImage& full_size = image.level(0);
  SpacingGrid spacing(full_size.width(), full_size.height(), spacing_px_);
  EvenSpread spread(full_size.width(), full_size.height(),
                    static_cast<int>(share * target_tracks_));
  for (const Vector2& pixel : taken) {
    spacing.Occupy(pixel);
    spread.Count(pixel);
  }
  const auto offer = [&](const Vector2& pixel) {
    if (!spacing.IsFree(pixel) || !start(pixel)) return false;
    spacing.Occupy(pixel);
    return true;
  };
  const std::vector<Vector2> corners = Corners(image);
  for (const Vector2& pixel : corners) {
    if (prefers(pixel) && offer(pixel)) spread.Count(pixel);
  }
  spread.Fill(corners, [&](int i) { return offer(corners[i]); });
}

}  // namespace reckon
