#pragma once

#include "absl/status/statusor.h"
#include "reckon/client/recordings/bags/messages.h"

namespace reckon::files::bags {

// A raw image's pixels, little-endian and without padding.
absl::StatusOr<std::string> PixelRows(const ImageMessage& message, size_t pixel_bytes,
                                      size_t channel_bytes);

}  // namespace reckon::files::bags
