#pragma once

#include "absl/status/statusor.h"
#include "reckon/core/base/image.h"
#include "reckon/server/options.h"
#include "reckon/v1/input.pb.h"

namespace reckon::server {

// In metres, and zero where unknown.
absl::StatusOr<Image<float>> DecodeDepth(const v1::DepthImage& message, const Limits& limits);

}  // namespace reckon::server
