#pragma once

#include "absl/status/statusor.h"
#include "reckon/client/recordings/bags/messages.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// Whether the encoding can be nothing but depth.
bool IsDepthEncoding(const ImageMessage& message);

// From 16 bits or floats: raw, as PNG or TIFF, or as compressedDepth. The result has its size.
absl::StatusOr<v1::DepthImage> DepthOf(const ImageMessage& message);

}  // namespace reckon::files::bags
