#include "reckon/core/sensors/level_window.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <vector>

namespace reckon {
namespace {

constexpr int kLevels = 1 << 16;
// A narrower window would only magnify the steps between levels.
constexpr int kNarrowestWindow = 256;
constexpr size_t kSamplesPerImage = 4000;
// An edge moves by at most the window's width over this in a frame: four grey levels.
constexpr int kCreepDivisor = 64;

// The levels that a scene uses, apart from small things that are far brighter or darker.
struct SceneLevels {
  int low;
  int median;
  int high;

  int range() const { return high - low; }
};

// Empty if there is no 16-bit pixel that tells anything.
std::optional<SceneLevels> MeasureLevels(std::span<const Pixels> images) {
  std::vector<uint16_t> samples;
  for (const Pixels& pixels : images) {
    const auto* image = std::get_if<Gray16Image>(&pixels);
    if (image == nullptr) continue;
    // An odd step does not keep to a few columns of an image of even width.
    const size_t step = image->size() / kSamplesPerImage | 1;
    for (size_t i = 0; i < image->size(); i += step) {
      // The ends of the scale are padding, dead pixels and saturation.
      const uint16_t level = image->pixels()[i];
      if (level != 0 && level != kLevels - 1) samples.push_back(level);
    }
  }
  if (samples.empty()) return std::nullopt;
  std::ranges::sort(samples);
  const auto quantile = [&samples](int per_mille) -> int {
    return samples[samples.size() * per_mille / 1000];
  };
  // What lies far outside the bulk, such as a flame, must not flatten the rest. So each end moves
  // out from its quartile only as far as a gap in the levels, or a fence like Tukey's.
  const int gap = 2 * (quantile(750) - quantile(250)) + kNarrowestWindow / 4;
  const int reach = 2 * (quantile(900) - quantile(100)) + kNarrowestWindow / 4;
  constexpr int kStep = 5;
  int low = 250;
  int high = 750;
  while (low > kStep && quantile(low) - quantile(low - kStep) < gap) low -= kStep;
  while (high < 1000 - kStep && quantile(high + kStep) - quantile(high) < gap) high += kStep;
  return SceneLevels{std::max(quantile(low), quantile(100) - reach), quantile(500),
                     std::min(quantile(high), quantile(900) + reach)};
}

// A scene that fills its sensor's bits keeps their top eight; any other is stretched, with room to
// drift on both sides.
LevelWindow FitWindow(const SceneLevels& scene) {
  const LevelWindow whole = WindowOfBits(scene.high);
  if (3 * scene.range() >= whole.white) return whole;
  const int margin = scene.range() / 4;
  const int black = std::max(0, scene.low - margin);
  return {black, std::max(scene.high + margin, black + kNarrowestWindow)};
}

}  // namespace

bool LevelWindow::IsValid() const {
  return *this == LevelWindow() ||
         (black >= 0 && white <= 2 * kLevels && int64_t{white} - black >= kNarrowestWindow);
}

LevelWindow WindowOfBits(int level) {
  const int bits = static_cast<int>(std::bit_width(static_cast<unsigned>(level) | 255U));
  return {0, 1 << (bits + 1) / 2 * 2};
}

LevelWindow FollowLevels(const LevelWindow& window, std::span<const Pixels> images) {
  const std::optional<SceneLevels> scene = MeasureLevels(images);
  if (!scene) return window;
  const LevelWindow fitted = FitWindow(*scene);
  const int width = window.white - window.black;
  if (width == 0) return fitted;
  // A covered lens or a thermal camera's shutter says nothing of the scene that will return.
  if (scene->range() == 0) return window;
  const bool is_outside = scene->median < window.black || scene->median >= window.white;
  if (is_outside || 16 * scene->range() < width) return fitted;
  if (scene->low >= window.black && scene->high < window.white && 4 * scene->range() >= width)
    return window;
  const int step = width / kCreepDivisor;
  const int black = std::clamp(fitted.black, window.black - step, window.black + step);
  const int white = std::clamp(fitted.white, window.white - step, window.white + step);
  return {black, std::max(white, black + kNarrowestWindow)};
}

GrayImage ToEightBits(Pixels pixels, const LevelWindow& window) {
  if (auto* gray = std::get_if<GrayImage>(&pixels)) return std::move(*gray);
  const Gray16Image& deep = std::get<Gray16Image>(pixels);
  const int width = window == LevelWindow() ? kLevels : window.white - window.black;
  // Whole numbers, so that every replica rounds alike.
  const uint32_t gain = (1U << 31) / width;
  GrayImage gray(deep.width(), deep.height());
  std::ranges::transform(deep.pixels(), gray.pixels().begin(),
                         [black = window.black, width, gain](int level) {
                           return std::clamp(level - black, 0, width - 1) * gain >> 23;
                         });
  return gray;
}

}  // namespace reckon
