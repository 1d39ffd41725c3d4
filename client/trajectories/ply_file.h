#pragma once

#include <array>
#include <span>
#include <string>

#include "reckon/core/geometry/rigid.h"

namespace reckon::files {

// Red, green and blue.
using Colour = std::array<uint8_t, 3>;

// A binary PLY file. `colours` is empty, or has one for each point.
std::string PlyOf(std::span<const Vector3> points, std::span<const Colour> colours = {});

}  // namespace reckon::files
