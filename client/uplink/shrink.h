#pragma once

#include <opencv2/core/types.hpp>
#include <optional>

#include "absl/status/statusor.h"
#include "reckon/v1/input.pb.h"

namespace reckon::client {

// What is done to one camera's images.
struct Shrinking {
  cv::Size full;
  cv::Size small;
  std::optional<int> jpeg_quality;
  // As PNG.
  bool compresses_depth = jpeg_quality.has_value();
};

// These two refuse a size other than the full one, which resizing would hide from the server.
absl::StatusOr<v1::Image> ShrunkImage(const v1::Image& image, const Shrinking& how);
// A pixel is ignored if any that went into it was.
absl::StatusOr<v1::Image> ShrunkMask(const v1::Image& mask, const Shrinking& how);

// Depth that is malformed or of another shape stays as it is, and the server says what is wrong.
void ShrinkDepth(const Shrinking& how, v1::DepthImage& depth);

}  // namespace reckon::client
