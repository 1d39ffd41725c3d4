#pragma once

#include "absl/status/statusor.h"
#include "reckon/client/recordings/bags/messages.h"
#include "reckon/client/recordings/image_reading.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// zstd_image_transport packs a whole Image into a CompressedImage. Returns that, whose pixels
// `storage` then holds. Any other message is returned as it is.
absl::StatusOr<ImageMessage> Unwrapped(const ImageMessage& message, std::string& storage);

// Planar YUV and a compressed mosaic are grey even where colour is asked for.
absl::StatusOr<v1::Image> ImageOf(const ImageMessage& message, const ImageReading& reading);

}  // namespace reckon::files::bags
