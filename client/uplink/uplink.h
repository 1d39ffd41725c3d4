#pragma once

#include <memory>
#include <optional>

#include "reckon/client/client.h"

namespace reckon::client {

enum class Codec {
  // Each image by itself: raw, or as `jpeg_quality` says.
  kImages,
  // Grey H.264, with depth as PNG. Images that are H.264 already pass as they are.
  kH264
};

// How much smaller to make what a session sends, for a narrow link.
struct UplinkOptions {
  // Divides the images' width and height, by 1 to 16.
  double shrink = 1;
  // From 1 to 100. With it images go as grey JPEG, and 16-bit images and depth as PNG.
  std::optional<int> jpeg_quality;
  Codec codec = Codec::kImages;
  // For H.264: of all the cameras' images together, in 1000 bits a second, from 10 to a million.
  // Default: a constant quality.
  std::optional<double> bitrate_kbit;

  bool operator==(const UplinkOptions&) const = default;
};

// Opens a session that takes images at the size of the rig's cameras, and sends them smaller. The
// calibration, masks and depth follow, and estimates come back in the pixels of the full size. It
// takes neither features nor flow. With the default options this is Client::Open.
absl::StatusOr<std::unique_ptr<TrackSession>> OpenWithUplink(const Client& client,
                                                             v1::OpenSession open,
                                                             const UplinkOptions& options);

}  // namespace reckon::client
