#pragma once

#include "absl/status/statusor.h"
#include "reckon/core/base/image.h"
#include "reckon/core/geometry/camera.h"
#include "reckon/core/sensors/localisation.h"
#include "reckon/server/options.h"
#include "reckon/v1/maps.pb.h"

namespace reckon::server {

struct ImageQuery {
  Camera camera;
  GrayImage image;
  std::optional<MapGuess> guess;
};

// The error names the field at fault.
absl::StatusOr<ImageQuery> ReadImageQuery(const v1::ImageQuery& message, const Limits& limits);

}  // namespace reckon::server
