#pragma once

#include <string_view>

#include "reckon/images/picture.h"

namespace reckon {

// What comes before the EXIF data in a JPEG's segment.
inline constexpr std::string_view kExifMark("Exif\0\0", 6);

// `exif` may start with the mark. Data that is damaged or has no orientation turns nothing.
Orientation ExifOrientation(std::string_view exif);

}  // namespace reckon
