#pragma once

#include "reckon/core/base/image.h"
#include "reckon/core/base/random.h"

// What spoils real footage, for rendered images.
namespace reckon::testing {

// A tenth of the light, with a sensor's noise.
void Darken(GrayImage& image, Random& random);

// A streak of `length` pixels at an angle in radians.
void Streak(GrayImage& image, int length, double angle);

// Pastes coarse random texture whose left edge is at `left`, as far as that is in the image.
void PasteSlab(GrayImage& image, int left, int top, int width, int height);

// Nothing but noise, as under a lens cap.
void Cover(GrayImage& image, Random& random);

}  // namespace reckon::testing
