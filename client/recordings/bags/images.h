#pragma once

#include "absl/status/statusor.h"
#include "reckon/client/recordings/bags/messages.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// zstd_image_transport packs a whole Image into a CompressedImage. Returns that, whose pixels
// `storage` then holds. Any other message is returned as it is.
absl::StatusOr<ImageMessage> Unwrapped(const ImageMessage& message, std::string& storage);

// Grey pixels, or JPEG and PNG as they are. `decode` and `upright` are ReadImage's.
absl::StatusOr<v1::Image> ImageOf(const ImageMessage& message, bool decode, bool upright = true);

// Raw RGB8. Grey for planar YUV, for a compressed mosaic, and where there is no colour.
absl::StatusOr<v1::Image> ColourImageOf(const ImageMessage& message, bool upright);

}  // namespace reckon::files::bags
