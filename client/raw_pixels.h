#pragma once

#include "reckon/core/sensors/level_window.h"
#include "reckon/v1/input.pb.h"

namespace reckon::client {

// Of a grey image without padding, as the readers and the uplink make them.
inline Pixels PixelsOf(const v1::RawImage& grey) {
  const auto filled = [&grey](auto image) -> Pixels {
    grey.data().copy(reinterpret_cast<char*>(image.row(0)), image.pixels().size_bytes());
    return image;
  };
  if (grey.format() == v1::PIXEL_FORMAT_GRAY16)
    return filled(Image<uint16_t>(grey.width(), grey.height()));
  return filled(GrayImage(grey.width(), grey.height()));
}

}  // namespace reckon::client
