#pragma once

#include "reckon/core/sensors/level_window.h"

namespace reckon {

// What turns stored pixels upright: the transposition, and then the mirrors.
struct Orientation {
  bool transposes = false;
  bool mirrors_x = false;
  bool mirrors_y = false;
};

// Pixels as a file stores them, and how it says to show them.
struct Picture {
  Pixels pixels;
  Orientation orientation;
};

// The width and the height.
std::pair<int, int> SizeOf(const Pixels& pixels);

Pixels Upright(Picture picture);

}  // namespace reckon
