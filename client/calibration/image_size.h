#pragma once

#include "absl/status/status.h"
#include "reckon/client/text/notices.h"
#include "reckon/proto/camera_scaling.h"

namespace reckon::files {

// How far a camera is from suiting images of that size, as a share: by its aspect ratio, or by its
// principal point if it has no size.
double SizeMisfit(int width, int height, const v1::Camera& camera);

// Makes a camera fit images of another size, with a notice. Fails if the aspect ratio differs.
absl::Status FitToImage(int width, int height, v1::Camera& camera, Notices& notices);

}  // namespace reckon::files
