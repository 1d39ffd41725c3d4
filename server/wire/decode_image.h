#pragma once

#include "absl/status/statusor.h"
#include "reckon/core/base/image.h"
#include "reckon/server/options.h"
#include "reckon/v1/input.pb.h"

namespace reckon::server {

absl::Status CheckImageSize(int64_t width, int64_t height, const Limits& limits);

// Any supported image as 8-bit grey. A file's size is checked from its header, before decoding.
absl::StatusOr<GrayImage> DecodeImage(const v1::Image& message, const Limits& limits);

}  // namespace reckon::server
