#pragma once

#include <memory>
#include <optional>

#include "reckon/client/client.h"

namespace reckon::client {

// How much smaller to make what a session sends, for a narrow link.
struct UplinkOptions {
  // Divides the images' width and height, by 1 to 16.
  double shrink = 1;
  // From 1 to 100. With it images go as grey JPEG, and 16-bit images and depth as PNG.
  std::optional<int> jpeg_quality;

  bool operator==(const UplinkOptions&) const = default;
};

// Opens a session that takes images at the size of the rig's cameras, and sends them smaller. The
// calibration, masks and depth follow, and estimates come back in the pixels of the full size. It
// takes neither features nor flow. With the default options this is Client::Open.
absl::StatusOr<std::unique_ptr<TrackSession>> OpenWithUplink(const Client& client,
                                                             v1::OpenSession open,
                                                             const UplinkOptions& options);

}  // namespace reckon::client
