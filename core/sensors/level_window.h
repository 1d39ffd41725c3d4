#pragma once

#include <span>
#include <variant>

#include "reckon/core/base/image.h"

namespace reckon {

using Gray16Image = Image<uint16_t>;

// Grey pixels, as deep as their source.
using Pixels = std::variant<GrayImage, Gray16Image>;

// The levels of a 16-bit image that become black and white. A session keeps one for all its
// cameras: a window chosen for each image alone would flicker as bright things come and go.
struct LevelWindow {
  // Both are 0 until there has been such an image.
  int black = 0;
  int white = 0;

  bool operator==(const LevelWindow&) const = default;
  // False for one that FollowLevels cannot have made.
  bool IsValid() const;
};

// The window for one frame's images, after `window` for the frame before. It stays while it suits
// them, creeps where it has ceased to, and jumps only if it would leave nothing to track.
LevelWindow FollowLevels(const LevelWindow& window, std::span<const Pixels> images);

// From 0 to the top of the 8, 10, 12, 14 or 16 bits that hold `level`.
LevelWindow WindowOfBits(int level);

// Pixels of 8 bits stay as they are.
GrayImage ToEightBits(Pixels pixels, const LevelWindow& window);

}  // namespace reckon
