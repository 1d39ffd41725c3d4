#pragma once

#include "reckon/core/base/image.h"

namespace reckon {

// Smooths with 1 4 6 4 1 and keeps every second pixel: what cv::pyrDown gives, in a fraction of its
// time. Each side must have 3 pixels or more.
void Halve(const GrayImage& image, GrayImage& half);

// The power of two that brings an image down to about a megapixel, as far as its sides allow.
int ShrinkToMegapixel(int width, int height);
// Halves it until it is smaller by that power of two. Coordinates only scale.
GrayImage Halved(GrayImage image, int shrink);

}  // namespace reckon
