#pragma once

#include <array>

#include "reckon/core/simulation/ray_caster.h"

// The renderer's per-pixel loops.
namespace reckon {

// Makes `surface` the hit of each pixel from (left, top) up to (right, bottom) whose ray meets it
// before anything else. It may do the same for pixels further right.
void DrawRectangle(const Rays& rays, const SurfaceEdges& edges, int surface,
                   const std::array<int, 4>& left_top_right_bottom, Hits& hits);

// The brightness of each pixel's hit, filtered over the pixel's footprint on the surface.
Image<float> ShadeHits(const Rays& rays, const Hits& hits, const Texture& texture);

}  // namespace reckon
