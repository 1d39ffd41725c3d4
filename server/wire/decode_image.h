#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "reckon/images/picture.h"
#include "reckon/server/options.h"
#include "reckon/v1/input.pb.h"

namespace reckon::server {

absl::Status CheckImageSize(int64_t width, int64_t height, const Limits& limits);

// Any supported image of one of the rig's cameras, grey and upright. A file's size is checked from
// its header, before decoding. `raw_data`, unless it is empty, stands for the message's `raw.data`.
absl::StatusOr<Pixels> DecodeImage(const v1::Image& message, const v1::Rig& rig, int camera_index,
                                   const Limits& limits, const absl::Cord& raw_data = {});

// One that belongs to no session, in 8 bits. It must have its camera's size, if that states one.
// The error names the field "image".
absl::StatusOr<GrayImage> DecodeLoneImage(const v1::Image& message, const v1::Camera& camera,
                                          const Limits& limits);

}  // namespace reckon::server
