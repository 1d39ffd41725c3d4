#pragma once

#include <vector>

#include "reckon/client/text/text_file.h"
#include "reckon/v1/geometry.pb.h"

namespace reckon::files {

// The rig that some calibration files describe together, such as a left and a right camera, or
// cameras and an IMU. Formats are recognised by content; docs/input-files.md lists them.
absl::StatusOr<v1::Rig> ReadCalibration(const std::vector<fs::path>& paths);

// Makes a camera fit images of another size. Returns a notice for the user if it had to be scaled,
// and an error if the aspect ratio differs.
absl::StatusOr<std::string> FitToImage(int width, int height, v1::Camera& camera);

}  // namespace reckon::files
